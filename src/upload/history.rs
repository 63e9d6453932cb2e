//! What one sentry remembers of a file and of its rows.

use std::io;

use super::identity::Identity;
use super::inquiry::Inquiry;
use super::matching::{Standing, standings};
use super::memo::Description;
use super::remembered::Remembered;
use super::sending::{ByMode, Mode, Upload};
use crate::formats::bulk::{Spool, SpooledRow};
use crate::formats::records::{RecordWriter, Records};
use crate::model::upload::UploadBatch;

/// The totals of a sentry's answers so far to this same file in one [`Mode`].
#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub has_begun: bool,
    /// The number of the next batch. A file that differs only in its title has the same id, and takes numbers too.
    pub batches: u32,
    pub accepted: u64,
    /// The number of skipped events that will not be tried again.
    pub skipped: u64,
}

/// Gathers what one sentry remembers.
pub struct HistoryWriter<'a> {
    upload: &'a Upload<'a>,
    identity: Identity<'a>,
    batches: RecordWriter<UploadBatch>,
    has_memos: bool,
    lacks_memos: bool,
}

/// What one sentry remembers of each row of a file.
pub struct History {
    pub progress: ByMode<Progress>,
    pub inquiry: Inquiry,
    /// Whether some batches have no memo, so that less is known of their rows.
    pub lacks_memos: bool,
    pub has_memos: bool,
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

impl<'a> HistoryWriter<'a> {
    pub fn new(upload: &'a Upload<'a>) -> io::Result<Self> {
        Ok(Self {
            upload,
            identity: Identity::new(&upload.spool.layout, &upload.rulings),
            batches: RecordWriter::new()?,
            has_memos: false,
            lacks_memos: false,
        })
    }

    pub fn add(&mut self, batch: &UploadBatch) -> io::Result<()> {
        if let Some(description) = Description::of(batch) {
            self.identity.add(&description.layout);
            self.has_memos = true;
        } else {
            self.lacks_memos = true;
        }
        self.batches.add(batch).map(drop)
    }

    /// Matches what was gathered with the file's rows.
    pub fn finish(self) -> io::Result<History> {
        let remembered = Remembered {
            upload: self.upload,
            identity: self.identity,
            batches: self.batches.finish()?,
            has_memos: self.has_memos,
        };
        let standings = standings(&remembered)?;
        let progress = progress_in(&remembered)?;
        let mut inquiry = Inquiry::default();
        if self.has_memos || self.lacks_memos {
            let has_begun = progress.whole.has_begun || progress.only_new.has_begun;
            inquiry = Inquiry::new(&remembered, &standings, has_begun)?;
        }
        for header in &remembered.identity.unused_rulings {
            inquiry.warnings.push(format!(
                "{header:?} is no column that rows are compared by, in this file or in a paid one"
            ));
        }
        Ok(History {
            progress,
            has_memos: self.has_memos,
            inquiry,
            lacks_memos: self.lacks_memos,
            standings: standings.rows,
        })
    }
}

fn progress_in(remembered: &Remembered<'_>) -> io::Result<ByMode<Progress>> {
    let mut by_mode = ByMode::<Progress>::default();
    for batch in remembered.batches.iter() {
        let batch = batch?;
        let Some(mode) = remembered.upload.mode_with_id(batch.id) else {
            continue;
        };
        let progress = by_mode.get_mut(mode);
        progress.batches = progress.batches.max(batch.number.saturating_add(1));
        if remembered
            .mode_of(&batch, Description::of(&batch).as_ref())
            .is_none()
        {
            continue;
        }
        progress.has_begun = true;
        progress.accepted = progress.accepted.saturating_add(batch.accepted);
        if mode == Mode::Whole {
            progress.skipped = progress.skipped.saturating_add(batch.skipped);
        }
    }
    Ok(by_mode)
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
