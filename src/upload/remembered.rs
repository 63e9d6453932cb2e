//! The batches that a sentry remembers, as they bear on one file.

use std::io;

use super::identity::Identity;
use super::keying::Keying;
use super::memo::{DescribedRow, Description};
use super::sending::{Mode, Upload};
use crate::formats::bulk::Layout;
use crate::formats::records::Records;
use crate::model::upload::UploadBatch;

/// All that a sentry remembers of a channel's uploads, oldest first.
pub struct Remembered<'a> {
    pub upload: &'a Upload<'a>,
    pub identity: Identity<'a>,
    pub batches: Records<UploadBatch>,
    /// Whether any of the batches has a memo.
    pub has_memos: bool,
}

/// A row that has a memo, and that may count the same events as a row of the file.
pub struct PaidRow<'a> {
    pub layout: &'a Layout,
    pub keying: &'a Keying,
    pub row: &'a DescribedRow,
    /// The number of its events that this request paid for the first time.
    pub events: u64,
}

impl Remembered<'_> {
    /// Returns the mode in which a batch was sent, if it is of this same file.
    pub fn mode_of(&self, batch: &UploadBatch, description: Option<&Description>) -> Option<Mode> {
        let is_same =
            description.is_none_or(|description| self.identity.has_same_title(&description.layout));
        self.upload.mode_with_id(batch.id).filter(|_| is_same)
    }

    pub fn each_paid_row(
        &self,
        mut visit: impl FnMut(PaidRow<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        for batch in self.batches.iter() {
            let batch = batch?;
            let Some(Description { layout, rows, .. }) = &Description::of(&batch) else {
                continue;
            };
            let Some(keying) = &self.identity.keying_of_paid(layout) else {
                continue;
            };
            for (index, row) in rows.iter().enumerate() {
                let events = row.new_events.saturating_sub(batch.unpaid_of(index));
                visit(PaidRow {
                    layout,
                    keying,
                    row,
                    events,
                })?;
            }
        }
        Ok(())
    }
}
