//! What one sentry remembers of a file and of its rows.

use std::io;

use super::doubt::{Cause, Doubt};
use super::identity::Survey;
use super::matching::{Matcher, Origin, Standing};
use super::memo::Description;
use super::sending::{ByMode, Mode, Upload};
use crate::formats::bulk::{Spool, SpooledRow};
use crate::formats::records::{RecordWriter, Records};
use crate::model::upload::UploadBatch;

/// The totals of a sentry's answers so far to this same file in one [`Mode`].
#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub batches: u32,
    pub accepted: u64,
    /// The number of skipped events that will not be tried again.
    pub skipped: u64,
}

/// Gathers what one sentry remembers.
pub struct HistoryWriter<'a> {
    upload: &'a Upload<'a>,
    survey: Survey<'a>,
    batches: RecordWriter<UploadBatch>,
}

/// What one sentry remembers of each row of a file.
pub struct History {
    pub progress: ByMode<Progress>,
    /// The doubt about the first row that may or may not have been paid.
    pub doubt: Option<Doubt>,
    /// The headers that the user has ruled on, and that neither this file nor a paid one has.
    pub unused_rulings: Vec<String>,
    standings: Records<Standing>,
}

/// A row of the file, with what a sentry remembers of it.
pub struct MatchedRow {
    pub row: SpooledRow,
    pub standing: Standing,
}

impl MatchedRow {
    /// Returns how many of the row's events are still to be sent. They are its last ones.
    pub fn left(&self, mode: Mode) -> u64 {
        match mode {
            Mode::Whole => self.row.count - self.standing.sent,
            Mode::OnlyNew => self.row.count - self.standing.paid,
        }
    }

    /// Whether sending the file whole would pay for some of the row's events a second time.
    pub fn would_repeat(&self) -> bool {
        self.standing.paid > self.standing.sent
    }
}

impl Progress {
    fn add(&mut self, batch: &UploadBatch) {
        self.batches = self.batches.max(batch.number.saturating_add(1));
        self.accepted = self.accepted.saturating_add(batch.accepted);
    }
}

impl<'a> HistoryWriter<'a> {
    pub fn new(upload: &'a Upload<'a>) -> io::Result<Self> {
        Ok(Self {
            upload,
            survey: Survey::new(&upload.spool.layout, &upload.rulings),
            batches: RecordWriter::new()?,
        })
    }

    pub fn add(&mut self, batch: &UploadBatch) -> io::Result<()> {
        if let Some(description) = Description::of(batch) {
            self.survey.add(&description.layout);
        }
        self.batches.add(batch).map(drop)
    }

    /// Matches what was gathered with the file's rows.
    pub fn finish(self) -> io::Result<History> {
        let Upload { spool, rulings, .. } = self.upload;
        let identity = self.survey.judge();
        let batches = self.batches.finish()?;
        let mut progress = ByMode::<Progress>::default();
        let mut matcher = Matcher::new(&identity)?;
        for batch in batches.iter() {
            let batch = batch?;
            let mut origin = Origin::OtherFile;
            if batch.id == self.upload.id(Mode::Whole) {
                origin = Origin::Whole;
                progress.whole.add(&batch);
                progress.whole.skipped = progress.whole.skipped.saturating_add(batch.skipped);
            } else if batch.id == self.upload.id(Mode::OnlyNew) {
                origin = Origin::OnlyNew;
                progress.only_new.add(&batch);
            }
            matcher.add(&batch, origin)?;
        }
        let matched = matcher.finish(spool)?;

        let mut standing_of = matched.reader();
        let mut standings = RecordWriter::new()?;
        let mut doubt = None;
        let mut first_unpaid_line = None;
        for row in spool.rows() {
            let row = row?;
            let standing = standing_of(&row)?;
            standings.add(&standing)?;
            if standing.is_in_doubt && doubt.is_none() {
                let cause = Cause::find(&row, &spool.layout, &identity, &batches)?;
                doubt = Some(Doubt {
                    line: row.line,
                    cause,
                });
            }
            if standing.paid < row.count {
                first_unpaid_line.get_or_insert(row.line);
            }
        }
        let unsteady = identity.unsteady_headers();
        if let (None, Some(line)) = (&doubt, first_unpaid_line)
            && matched.misses_undescribed_rows()
            && !unsteady.is_empty()
            && !rulings.are_old_rows_unchanged
        {
            doubt = Some(Doubt {
                line,
                cause: Cause::OldRows(unsteady),
            });
        }
        Ok(History {
            progress,
            doubt,
            unused_rulings: identity
                .unused_rulings
                .iter()
                .map(|header| (*header).to_owned())
                .collect(),
            standings: standings.finish()?,
        })
    }
}

impl History {
    /// Returns the rows of the spool that this was matched with, in their order.
    pub fn rows(&self, spool: &Spool) -> impl Iterator<Item = io::Result<MatchedRow>> {
        let rows = spool.rows().zip(self.standings.iter());
        rows.map(|(row, standing)| {
            Ok(MatchedRow {
                row: row?,
                standing: standing?,
            })
        })
    }
}
