//! Looking for a reason to ask the user before a file is paid.

use std::collections::{BTreeSet, HashMap};
use std::io;
use std::mem::discriminant;

use super::doubt::{Cause, Doubt};
use super::keying::{Keying, Kind};
use super::matching::{Renaming, Standings};
use super::memo::Description;
use super::remembered::Remembered;
use super::rulings::OtherTitles;
use crate::formats::bulk::{
    ExtraColumn, Hint, Layout, Period, RowHashes, ShortHash, SpooledRow, has_figure_word,
};
use crate::model::upload::Fingerprint;

/// What the user must be asked about a file, and what the user should be told.
#[derive(Default)]
pub struct Inquiry {
    pub doubt: Option<Doubt>,
    pub warnings: Vec<String>,
}

/// What one pass over the rows has found.
#[derive(Default)]
struct Signs {
    has_known_rows: bool,
    /// The first row that may be a renamed one.
    renamed: Option<SpooledRow>,
    /// The number of publishers and dates whose labels have changed while their counts have not.
    renamed_with_same_counts: u64,
    /// The first row that is not known, and that an earlier release could have paid.
    old_enough_line: Option<usize>,
    /// For each source with events to pay, its first such line and the period of those events.
    unpaid: HashMap<ShortHash, (usize, Period)>,
}

impl Inquiry {
    pub fn new(
        remembered: &Remembered<'_>,
        standings: &Standings,
        has_begun: bool,
    ) -> io::Result<Self> {
        let keying = remembered.identity.keying_of_file();
        let mut upgraded = None;
        if standings.misses_undescribed_rows {
            upgraded = upgrade_day(remembered)?;
        }
        let mut signs = Signs::default();
        for (row, standing) in remembered.upload.spool.rows().zip(standings.rows.iter()) {
            let (row, standing) = (row?, standing?);
            if standing.has_old_title {
                return Ok(Self::asking(row.line, Cause::OldTitle));
            }
            if standing.has_lookalike {
                return Ok(Self::asking(
                    row.line,
                    compare(remembered, &row.hashes, Kind::Label)?,
                ));
            }
            signs.has_known_rows |= standing.paid > 0;
            if standing.paid == row.count {
                continue;
            }
            let period = keying.period(&row.hashes);
            // A day is added for the difference between time zones.
            let is_later = period
                .zip(upgraded)
                .is_some_and(|(period, upgraded)| period.first - 1 > upgraded.last);
            if standing.paid == 0 && !is_later {
                signs.old_enough_line.get_or_insert(row.line);
            }
            if let Some(period) = period {
                let (_, so_far) = signs
                    .unpaid
                    .entry(row.hashes.source)
                    .or_insert((row.line, period));
                *so_far = so_far.joined(period);
            }
            signs.renamed_with_same_counts += u64::from(standing.renaming == Renaming::SameCounts);
            // A file that has begun has been asked about, and its own rows would now count as a sign.
            if standing.renaming != Renaming::None && !has_begun {
                signs.renamed.get_or_insert(row);
            }
        }
        Self::of_signs(remembered, standings, &signs)
    }

    fn asking(line: usize, cause: Cause) -> Self {
        Self {
            doubt: Some(Doubt { line, cause }),
            warnings: Vec::new(),
        }
    }

    fn of_signs(
        remembered: &Remembered<'_>,
        standings: &Standings,
        signs: &Signs,
    ) -> io::Result<Self> {
        let Remembered {
            upload, identity, ..
        } = remembered;
        let mut inquiry = Self::default();
        if let Some(row) = &signs.renamed {
            let cause = compare(remembered, &row.hashes, Kind::Sure)?;
            // Files for different countries or orders look the same, but share neither rows nor several counts.
            if signs.has_known_rows || signs.renamed_with_same_counts > 1 {
                return Ok(Self::asking(row.line, cause));
            }
            if let Cause::Columns(headers) = cause {
                inquiry.warnings.push(format!(
                    "line {} differs from a paid row only in {:?}, and is taken for a new row; --figure-column or \
                     --id-column says whether it is",
                    row.line,
                    Vec::from_iter(headers)
                ));
            }
        }
        if signs.has_known_rows {
            let is_guess = |(column, kind): &(&ExtraColumn, Kind)| {
                *kind == Kind::Figure
                    && !has_figure_word(&column.header)
                    && !column.header.starts_with("Column.")
            };
            let guessed = Vec::from_iter(
                identity
                    .unruled_columns()
                    .filter(is_guess)
                    .map(|(column, _)| &column.header),
            );
            if !guessed.is_empty() {
                inquiry.warnings.push(format!(
                    "rows that differ only in {guessed:?} are taken for the same row, since those look like figures; \
                     --figure-column or --id-column says whether they are"
                ));
            }
        }
        if upload.rulings.other_titles != Some(OtherTitles::Separate) {
            inquiry.doubt = other_dating(remembered, &signs.unpaid)?;
        }
        // The released key of a row covers these columns, which may change as it grows.
        let unsteady = identity
            .columns_of_file()
            .filter(|(column, kind)| *kind >= Kind::Doubtful && !has_figure_word(&column.header));
        let unsteady = Vec::from_iter(unsteady.map(|(column, _)| column.header.clone()));
        if let Some(line) = signs.old_enough_line
            && standings.misses_undescribed_rows
            && !unsteady.is_empty()
            && !upload.rulings.are_old_rows_unchanged
        {
            inquiry.doubt.get_or_insert(Doubt {
                line,
                cause: Cause::OldRows(unsteady),
            });
        }
        Ok(inquiry)
    }
}

/// Returns the day by which all batches without a memo had been sent, if a later memo shows it.
fn upgrade_day(remembered: &Remembered<'_>) -> io::Result<Option<Period>> {
    let mut day = None;
    for batch in remembered.batches.iter() {
        day = Description::of(&batch?).and_then(|description| day.or(Some(description.sent)));
    }
    Ok(day)
}

/// Finds a paid row whose days the file has events for, and whose own file has its periods in another way.
fn other_dating(
    remembered: &Remembered<'_>,
    unpaid: &HashMap<ShortHash, (usize, Period)>,
) -> io::Result<Option<Doubt>> {
    if unpaid.is_empty() {
        return Ok(None);
    }
    let dating = remembered.identity.keying_of_file().dating;
    let mut doubt = None;
    remembered.each_paid_row(|paid| {
        if discriminant(&paid.keying.dating) != discriminant(&dating)
            && paid.events > 0
            && let Some(period) = paid.keying.period(&paid.row.hashes)
            && let Some(&(line, own)) = unpaid.get(&paid.row.hashes.source)
            && own.overlaps(period)
        {
            doubt.get_or_insert(Doubt {
                line,
                cause: Cause::Dating(period),
            });
        }
        Ok(())
    })?;
    Ok(doubt)
}

/// Compares a row with the paid row that is most like it, of those that have the same cells up to the kind `alike`.
fn compare(remembered: &Remembered<'_>, row: &RowHashes, alike: Kind) -> io::Result<Cause> {
    let layout = &remembered.upload.spool.layout;
    let keying = &remembered.identity.keying_of_file();
    let own = ComparedRow {
        layout,
        keying,
        row,
    };
    let mut fewest: Option<BTreeSet<String>> = None;
    remembered.each_paid_row(|paid| {
        let paid = ComparedRow {
            layout: paid.layout,
            keying: paid.keying,
            row: &paid.row.hashes,
        };
        if paid.key(alike) == own.key(alike) && paid.key(Kind::Doubtful) != own.key(Kind::Doubtful)
        {
            let headers =
                BTreeSet::from_iter(own.headers_unlike(&paid).chain(paid.headers_unlike(&own)));
            if fewest
                .as_ref()
                .is_none_or(|fewest| headers.len() < fewest.len())
            {
                fewest = Some(headers);
            }
        }
        Ok(())
    })?;
    let headers = fewest.unwrap_or_default();
    let is_own_date = |header: &&String| {
        Hint::of(header) == Hint::Period && remembered.identity.has_mixed_dates(header)
    };
    Ok(match headers.iter().find(is_own_date) {
        Some(header) => Cause::Dates(header.clone()),
        None if headers.is_empty() => Cause::Title,
        None => Cause::Columns(headers),
    })
}

/// A row of the file or a paid one.
struct ComparedRow<'a> {
    layout: &'a Layout,
    keying: &'a Keying,
    row: &'a RowHashes,
}

impl ComparedRow<'_> {
    fn key(&self, up_to: Kind) -> Fingerprint {
        self.keying.key(self.row, up_to)
    }

    /// Returns the headers of this row's cells that are no figures, and that the other row does not have.
    fn headers_unlike(&self, other: &Self) -> impl Iterator<Item = String> {
        let others = Vec::from_iter(other.row.cells.iter().map(|cell| other.keying.hash(cell)));
        let cells = self
            .row
            .cells
            .iter()
            .filter(|cell| self.keying.columns[cell.column].kind != Kind::Figure);
        let unlike = cells.filter(move |cell| !others.contains(&self.keying.hash(cell)));
        unlike.map(|cell| self.layout.columns[cell.column].header.clone())
    }
}
