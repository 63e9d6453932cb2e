//! Working out how much of each row of a file a sentry has paid.
//!
//! A row is looked up three times: by its released key, which is all that is known of rows without a memo, and by its
//! strict and its loose key. Where those two would pay differently, the row is in doubt.

use std::io;

use serde::{Deserialize, Serialize};

use super::identity::{Identity, Keying};
use super::join::{Join, Matches, Merge};
use super::memo::Description;
use crate::formats::bulk::{Overlap, Spool, SpooledRow};
use crate::model::upload::{KnownRow, UploadBatch};

/// Gathers the rows that a sentry remembers under their keys.
pub struct Matcher<'a> {
    identity: &'a Identity<'a>,
    by_released_key: Join<Reached>,
    by_strict_key: Join<Paid>,
    by_loose_key: Join<Paid>,
}

/// How a remembered batch belongs to the file that is being sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// The batch is of this same file, sent whole.
    Whole,
    /// The batch is of this same file, sent for its new rows.
    OnlyNew,
    OtherFile,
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

/// The events that were paid under a strict or a loose key.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Paid {
    events: u64,
    /// For a loose key, how many of those the file's rows have found by their strict keys.
    found: u64,
}

/// What a sentry remembers of one row.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Standing {
    /// The number of events that have the row's released key, in this row and all before it.
    pub reaches: u64,
    /// How many of the row's events this same file has sent, when it was sent whole.
    pub sent: u64,
    /// How many of the row's events any file has paid.
    pub paid: u64,
    /// How many more events were paid than the row now has.
    pub fallen: u64,
    /// Whether the events that are not known to be paid may have been paid as those of a row that looks different.
    pub is_in_doubt: bool,
}

/// The results of the three lookups.
pub struct Matched {
    keying: Keying,
    released: Matches<Reached>,
    strict: Matches<Paid>,
    loose: Matches<Paid>,
}

impl Merge for Reached {
    fn merge(&mut self, other: Self) {
        self.sent = self.sent.max(other.sent);
        self.paid = self.paid.max(other.paid);
        self.is_undescribed |= other.is_undescribed;
        self.has_doubtful_title |= other.has_doubtful_title;
    }
}

impl Merge for Paid {
    fn merge(&mut self, other: Self) {
        self.events = self.events.saturating_add(other.events);
        self.found = self.found.saturating_add(other.found);
    }
}

impl<'a> Matcher<'a> {
    pub fn new(identity: &'a Identity<'a>) -> io::Result<Self> {
        Ok(Self {
            identity,
            by_released_key: Join::new()?,
            by_strict_key: Join::new()?,
            by_loose_key: Join::new()?,
        })
    }

    pub fn add(&mut self, batch: &UploadBatch, origin: Origin) -> io::Result<()> {
        let Some(description) = Description::of(batch) else {
            let overlap = match origin {
                Origin::OtherFile => self.identity.overlap_with_undescribed(),
                Origin::Whole | Origin::OnlyNew => Overlap::Same,
            };
            return self.add_released_keys(batch, origin, Some(overlap));
        };
        let keying = self.identity.keying_of_paid(&description.layout);
        let is_same_period = keying
            .as_ref()
            .is_some_and(|keying| !keying.has_doubtful_title);
        if is_same_period || origin == Origin::Whole {
            self.add_released_keys(batch, origin, None)?;
        }
        let Some(keying) = keying else { return Ok(()) };
        for (index, row) in description.rows.iter().enumerate() {
            let events = row.new_events.saturating_sub(batch.unpaid_of(index));
            let keys = keying.keys(&row.hashes);
            self.by_strict_key
                .add(keys.strict, Paid { events, found: 0 })?;
            self.by_loose_key
                .add(keys.loose, Paid { events, found: 0 })?;
        }
        Ok(())
    }

    /// `undescribed` is how the batch's period lies to the file's, if the batch has no memo.
    fn add_released_keys(
        &mut self,
        batch: &UploadBatch,
        origin: Origin,
        undescribed: Option<Overlap>,
    ) -> io::Result<()> {
        for (index, &KnownRow(key, count, is_paid)) in batch.rows.iter().enumerate() {
            let mut reached = Reached::default();
            if origin == Origin::Whole {
                reached.sent = count;
            }
            if is_paid && undescribed == Some(Overlap::Unknown) {
                reached.has_doubtful_title = true;
            } else if is_paid && undescribed != Some(Overlap::Apart) {
                reached.paid = count.saturating_sub(batch.unpaid_of(index));
                reached.is_undescribed = undescribed.is_some();
            }
            self.by_released_key.add(key, reached)?;
        }
        Ok(())
    }

    /// Looks up the file's rows.
    pub fn finish(mut self, spool: &Spool) -> io::Result<Matched> {
        let keying = self.identity.keying_of_file();
        let keys = |row: &SpooledRow| keying.keys(&row.hashes);
        let rows = || spool.rows();
        let released = self
            .by_released_key
            .with_rows(rows().map(|row| row.map(|row| (row.key, row.count))))?;
        let strict = self
            .by_strict_key
            .with_rows(rows().map(|row| row.map(|row| (keys(&row).strict, row.count))))?;
        let mut strict_match = strict.reader();
        for row in rows() {
            let row = row?;
            let keys = keys(&row);
            let matched = strict_match(keys.strict)?;
            let found = matched.share_of(matched.value.events, row.count);
            if found > 0 {
                self.by_loose_key
                    .add(keys.loose, Paid { events: 0, found })?;
            }
        }
        drop(strict_match);
        let loose = self
            .by_loose_key
            .with_rows(rows().map(|row| row.map(|row| (keys(&row).loose, row.count))))?;
        Ok(Matched {
            keying,
            released,
            strict,
            loose,
        })
    }
}

impl Matched {
    /// Whether a row that was paid without a memo is not among the file's rows.
    pub fn misses_undescribed_rows(&self) -> bool {
        let unmatched = self.released.unmatched;
        unmatched.is_undescribed || unmatched.has_doubtful_title
    }

    /// Returns a function that gives each row's standing. It must be called with the file's rows in their order.
    pub fn reader(&self) -> impl FnMut(&SpooledRow) -> io::Result<Standing> {
        let mut released_match = self.released.reader();
        let mut strict_match = self.strict.reader();
        let mut loose_match = self.loose.reader();
        move |row| {
            let keys = self.keying.keys(&row.hashes);
            let released = released_match(row.key)?;
            let strict = strict_match(keys.strict)?;
            let loose = loose_match(keys.loose)?.value;

            let mut paid = strict.share_of(strict.value.events, row.count);
            let mut fallen = strict.shortfall(strict.value.events);
            if released.value.is_undescribed {
                paid = paid.max(released.share_of(released.value.paid, row.count));
                fallen = fallen.max(released.shortfall(released.value.paid));
            }
            let has_lookalike = loose.events > loose.found || released.value.has_doubtful_title;
            Ok(Standing {
                reaches: released.before + row.count,
                sent: released.share_of(released.value.sent, row.count),
                paid,
                fallen,
                is_in_doubt: has_lookalike && paid < row.count,
            })
        }
    }
}
