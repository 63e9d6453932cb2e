//! Cutting what is left of a file into requests.

use std::io::Result;

use super::history::MatchedRow;
use super::memo::DescribedRow;
use super::sending::Mode;
use crate::model::upload::SentRow;

/// The size limit of a batch's events, which Tollgate accepts from any sender. It must never change, because
/// idempotency keys identify a batch by its number.
const BATCH_BYTES: usize = 127 << 10;
/// A batch of very wide rows also ends at this many cells if it has a memo, which must stay within a sentry's limit. A
/// sentry that keeps memos resumes by rows, so the batches' numbers do not matter there.
const BATCH_CELLS: usize = 50_000;

/// The events of one request.
#[derive(Default)]
pub struct Batch {
    /// The JSON of the events, with commas between.
    pub events: String,
    /// The offset in `events` at which each event ends.
    ends: Vec<usize>,
    pub rows: Vec<SentRow>,
    pub described_rows: Vec<DescribedRow>,
}

/// Makes batches of the events that are left to send.
pub struct Batches<I> {
    rows: I,
    mode: Mode,
    max_cells: usize,
    is_lasting: bool,
    /// A row that the last batch had no room for, and how many of its events are left.
    current: Option<(MatchedRow, u64)>,
}

impl<I: Iterator<Item = Result<MatchedRow>>> Batches<I> {
    pub fn new(rows: I, mode: Mode, has_memos: bool, is_lasting: bool) -> Self {
        Self {
            rows,
            mode,
            max_cells: if has_memos { BATCH_CELLS } else { usize::MAX },
            is_lasting,
            current: None,
        }
    }

    /// Returns the next batch, or `None` if no events are left.
    pub fn next(&mut self) -> Result<Option<Batch>> {
        let mut batch = Batch::default();
        let mut cells = 0;
        while cells < self.max_cells
            && let Some((matched, left)) = self.next_row()?
        {
            let taken = batch.take(&matched.row.json, left);
            if taken > 0 {
                let MatchedRow { row, standing } = &matched;
                let later = left - taken;
                batch
                    .rows
                    .push(SentRow(row.key, standing.reaches - later, taken as u32));
                // The events that were paid before are the row's first ones.
                let mut new_events = (row.count - later).saturating_sub(standing.paid).min(taken);
                if left == matched.left(self.mode) {
                    new_events += standing.undescribed;
                }
                let hashes = row.hashes.clone();
                cells += hashes.cells.len();
                batch.described_rows.push(DescribedRow {
                    hashes,
                    new_events,
                    paid_before: if self.is_lasting {
                        0
                    } else {
                        standing.paid_by_memos
                    },
                });
            }
            if taken < left {
                self.current = Some((matched, left - taken));
                break;
            }
        }
        Ok((batch.count() > 0).then_some(batch))
    }

    fn next_row(&mut self) -> Result<Option<(MatchedRow, u64)>> {
        if let Some(current) = self.current.take() {
            return Ok(Some(current));
        }
        let Some(matched) = self.rows.next().transpose()? else {
            return Ok(None);
        };
        let left = matched.left(self.mode);
        Ok(Some((matched, left)))
    }
}

impl Batch {
    pub fn count(&self) -> u64 {
        self.ends.len() as u64
    }

    /// Cuts the events into runs of at most `max_bytes`, and returns each with its number of events. An event that is
    /// longer than that is a run by itself.
    pub fn split(&self, max_bytes: usize) -> Vec<(&str, u64)> {
        let mut runs = Vec::new();
        let mut start = 0;
        let mut ends = &self.ends[..];
        while !ends.is_empty() {
            let count = ends.partition_point(|end| end - start <= max_bytes).max(1);
            let end = ends[count - 1];
            runs.push((&self.events[start..end], count as u64));
            start = end + ",".len();
            ends = &ends[count..];
        }
        runs
    }

    /// Adds up to `most` copies of an event, and returns how many had room.
    fn take(&mut self, json: &str, most: u64) -> u64 {
        let mut taken = 0;
        while taken < most && (self.ends.is_empty() || self.events.len() + json.len() < BATCH_BYTES)
        {
            if !self.ends.is_empty() {
                self.events.push(',');
            }
            self.events += json;
            self.ends.push(self.events.len());
            taken += 1;
        }
        taken
    }
}
