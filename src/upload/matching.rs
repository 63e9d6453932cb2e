//! Working out how much of each row of a file a sentry has paid.
//!
//! A row is looked up by all its cells but its figures. It is also looked up by fewer cells, to find a paid row that it
//! may be the same as, and by its released key, which is all that is known of rows without a memo.

use std::io;

use serde::{Deserialize, Serialize};

use super::identity::Relation;
use super::join::{Join, Match, Matches, Merge};
use super::keying::Kind;
use super::memo::Description;
use super::remembered::Remembered;
use super::sending::Mode;
use crate::formats::bulk::SpooledRow;
use crate::formats::records::{RecordWriter, Records};
use crate::model::upload::KnownRow;

/// Smaller counts are often equal by chance.
const LEAST_TELLING_COUNT: u64 = 10;

/// What a sentry remembers of one row.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Standing {
    /// The number of events that have the row's released key, in this row and all before it.
    pub reaches: u64,
    /// How many of the row's events this same file has sent, when it was sent whole.
    pub sent: u64,
    /// How many of the row's events any file has paid.
    pub paid: u64,
    /// How many events memos show as paid for this row and the file's other rows with the same cells.
    pub paid_by_memos: u64,
    /// How many of the row's paid events no memo shows.
    pub undescribed: u64,
    /// How many more events were paid than the row now has.
    pub fallen: u64,
    /// Whether a paid row that is not in the file differs from this one only in what is in doubt.
    pub has_lookalike: bool,
    /// Whether a row with the same released key was paid without a memo, under a title that may be another.
    pub has_old_title: bool,
    pub renaming: Renaming,
}

/// The signs that a new row is a paid one whose labels have changed.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Renaming {
    #[default]
    None,
    /// A paid row of the same publisher and date is not in the file.
    Possible,
    /// So it is, and the counts of that publisher and date add up to exactly what was paid.
    SameCounts,
}

/// The standing of each row of a file.
pub struct Standings {
    pub rows: Records<Standing>,
    /// Whether a row that was paid without a memo is not among the file's rows.
    pub misses_undescribed_rows: bool,
}

/// The highest counts that a sentry remembers for a released key.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Reached {
    /// The count up to which this same file has been sent whole.
    sent: u64,
    /// The count up to which any file has been paid.
    paid: u64,
    /// Whether some of that was paid without a memo, so that the other keys miss it.
    is_undescribed: bool,
    has_doubtful_title: bool,
}

/// The events that memos show as paid under one key.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Paid {
    /// What the oldest memo knew to be paid before it. Those requests may have expired since.
    before: Option<u64>,
    since: u64,
    /// For a key of fewer cells, how many of the events belong to rows that are in the file.
    in_file: u64,
}

impl Merge for Reached {
    fn merge(&mut self, later: Self) {
        self.sent = self.sent.max(later.sent);
        self.paid = self.paid.max(later.paid);
        self.is_undescribed |= later.is_undescribed;
        self.has_doubtful_title |= later.has_doubtful_title;
    }
}

impl Merge for Paid {
    fn merge(&mut self, later: Self) {
        self.before = self.before.or(later.before);
        self.since = self.since.saturating_add(later.since);
        self.in_file = self.in_file.saturating_add(later.in_file);
    }
}

impl Paid {
    fn events(self) -> u64 {
        self.since.saturating_add(self.before.unwrap_or(0))
    }

    fn has_missing_rows(self) -> bool {
        self.events() > self.in_file
    }
}

/// Looks up each of the file's rows.
pub fn standings(remembered: &Remembered<'_>) -> io::Result<Standings> {
    let released = by_released_key(remembered)?;
    let [mut exact, mut loose, mut unlabelled] = [None, None, None];
    if remembered.has_memos {
        let found = by_cells(
            remembered,
            Kind::Doubtful,
            paid_rows(remembered, Kind::Doubtful)?,
        )?;
        let paid_of_row =
            |found: &Match<Paid>, row: &SpooledRow| found.share_of(found.value.events(), row.count);
        loose = Some(by_fewer_cells(
            remembered,
            Kind::Label,
            &found,
            paid_of_row,
        )?);
        if remembered.identity.keying_of_file().has(Kind::Label) {
            // A row that has merely fallen is still there, and so was not renamed.
            let paid_of_key = |found: &Match<Paid>, _: &SpooledRow| {
                found.total.map_or(0, |_| found.value.events())
            };
            unlabelled = Some(by_fewer_cells(remembered, Kind::Sure, &found, paid_of_key)?);
        }
        exact = Some(found);
    }

    let mut lookups =
        [&exact, &loose, &unlabelled].map(|found| found.iter().flat_map(Records::iter));
    let mut rows = RecordWriter::new()?;
    for (row, released) in remembered.upload.spool.rows().zip(released.rows.iter()) {
        let [exact, loose, unlabelled] = lookups
            .each_mut()
            .map(|found| found.next().unwrap_or(Ok(Match::default())));
        rows.add(&Standing::new(
            row?.count,
            released?,
            exact?,
            loose?.value,
            unlabelled?,
        ))?;
    }
    let Reached {
        is_undescribed,
        has_doubtful_title,
        ..
    } = released.unmatched;
    Ok(Standings {
        rows: rows.finish()?,
        misses_undescribed_rows: is_undescribed || has_doubtful_title,
    })
}

impl Standing {
    fn new(
        count: u64,
        released: Match<Reached>,
        exact: Match<Paid>,
        loose: Paid,
        unlabelled: Match<Paid>,
    ) -> Self {
        let paid_by_memos = exact.value.events();
        let described = exact.share_of(paid_by_memos, count);
        let mut paid = described;
        let mut fallen = exact.shortfall(paid_by_memos);
        if released.value.is_undescribed {
            paid = paid.max(released.share_of(released.value.paid, count));
            fallen = fallen.max(released.shortfall(released.value.paid));
        }
        let mut renaming = Renaming::None;
        if paid_by_memos == 0 && paid == 0 && count > 0 && unlabelled.value.has_missing_rows() {
            let events = unlabelled.value.events();
            let has_same_counts = events >= LEAST_TELLING_COUNT && unlabelled.total == Some(events);
            renaming = if has_same_counts {
                Renaming::SameCounts
            } else {
                Renaming::Possible
            };
        }
        Self {
            reaches: released.before + count,
            sent: released.share_of(released.value.sent, count),
            paid,
            paid_by_memos,
            undescribed: paid - described,
            fallen,
            has_lookalike: paid < count && loose.has_missing_rows(),
            has_old_title: paid < count && released.value.has_doubtful_title,
            renaming,
        }
    }
}

fn by_released_key(remembered: &Remembered<'_>) -> io::Result<Matches<Reached>> {
    let mut join = Join::new()?;
    for batch in remembered.batches.iter() {
        let batch = batch?;
        let description = Description::of(&batch);
        let mode = remembered.mode_of(&batch, description.as_ref());
        let relation = match &description {
            _ if mode.is_some() => Relation::SameRows,
            Some(description) => remembered.identity.relation_to(&description.layout),
            None => remembered.identity.relation_to_undescribed(),
        };
        for (index, &KnownRow(key, count, is_paid)) in batch.rows.iter().enumerate() {
            let mut reached = Reached::default();
            if mode == Some(Mode::Whole) {
                reached.sent = count;
            }
            if is_paid && relation == Relation::SameRows {
                reached.paid = count.saturating_sub(batch.unpaid_of(index));
                reached.is_undescribed = description.is_none();
            }
            reached.has_doubtful_title =
                is_paid && relation == Relation::InDoubt && description.is_none();
            join.add(key, reached)?;
        }
    }
    let rows = remembered.upload.spool.rows();
    join.with_rows(rows.map(|row| row.map(|row| (row.key, row.count))))
}

/// Gathers the rows that have memos, under the keys of their cells up to this kind.
fn paid_rows(remembered: &Remembered<'_>, up_to: Kind) -> io::Result<Join<Paid>> {
    let mut join = Join::new()?;
    remembered.each_paid_row(|paid| {
        let value = Paid {
            before: Some(paid.row.paid_before),
            since: paid.events,
            in_file: 0,
        };
        join.add(paid.keying.key(&paid.row.hashes, up_to), value)
    })?;
    Ok(join)
}

fn by_cells(
    remembered: &Remembered<'_>,
    up_to: Kind,
    join: Join<Paid>,
) -> io::Result<Records<Match<Paid>>> {
    let keying = remembered.identity.keying_of_file();
    let with_key = |row: SpooledRow| (keying.key(&row.hashes, up_to), row.count);
    let rows = remembered.upload.spool.rows();
    Ok(join.with_rows(rows.map(|row| row.map(with_key)))?.rows)
}

/// Looks the rows up by fewer cells than `exact` did. `in_file` says how many paid events a row accounts for.
fn by_fewer_cells(
    remembered: &Remembered<'_>,
    up_to: Kind,
    exact: &Records<Match<Paid>>,
    in_file: impl Fn(&Match<Paid>, &SpooledRow) -> u64,
) -> io::Result<Records<Match<Paid>>> {
    let mut join = paid_rows(remembered, up_to)?;
    let keying = remembered.identity.keying_of_file();
    for (row, found) in remembered.upload.spool.rows().zip(exact.iter()) {
        let row = row?;
        let in_file = in_file(&found?, &row);
        if in_file > 0 {
            join.add(
                keying.key(&row.hashes, up_to),
                Paid {
                    in_file,
                    ..Paid::default()
                },
            )?;
        }
    }
    by_cells(remembered, up_to, join)
}
