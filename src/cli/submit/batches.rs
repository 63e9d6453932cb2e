//! Cutting what is left of a file into requests.

use anyhow::Result;

use super::history::{Mode, Standing};
use crate::model::upload::SentRow;

/// The size of a batch's events, which any sender may send. Idempotency keys number the batches, so
/// this can never change.
const BATCH_BYTES: usize = 127 << 10;

/// The events of one request.
#[derive(Default)]
pub struct Batch {
    /// Their JSON, with commas between.
    pub events: String,
    pub count: u64,
    pub rows: Vec<SentRow>,
}

/// Makes batches of the events that are left to send.
pub struct Batches<I> {
    standings: I,
    mode: Mode,
    /// A row that the last batch had no room for, and how many of its events are left.
    current: Option<(Standing, u64)>,
}

impl<I: Iterator<Item = Result<Standing>>> Batches<I> {
    pub fn new(standings: I, mode: Mode) -> Self {
        Self {
            standings,
            mode,
            current: None,
        }
    }

    /// The next batch, until none is left.
    pub fn next(&mut self) -> Result<Option<Batch>> {
        let mut batch = Batch::default();
        while let Some((standing, left)) = self.next_row()? {
            let taken = batch.take(&standing.row.json, left);
            if taken > 0 {
                let reached = standing.reaches - (left - taken);
                batch
                    .rows
                    .push(SentRow(standing.row.key, reached, taken as u32));
            }
            if taken < left {
                self.current = Some((standing, left - taken));
                break;
            }
        }
        Ok((batch.count > 0).then_some(batch))
    }

    fn next_row(&mut self) -> Result<Option<(Standing, u64)>> {
        if let Some(current) = self.current.take() {
            return Ok(Some(current));
        }
        let Some(standing) = self.standings.next().transpose()? else {
            return Ok(None);
        };
        let left = standing.left(self.mode);
        Ok(Some((standing, left)))
    }
}

impl Batch {
    /// Adds up to `most` copies of an event, and returns how many had room.
    fn take(&mut self, json: &str, most: u64) -> u64 {
        let mut taken = 0;
        while taken < most && (self.count == 0 || self.events.len() + json.len() < BATCH_BYTES) {
            if self.count > 0 {
                self.events.push(',');
            }
            self.events += json;
            self.count += 1;
            taken += 1;
        }
        taken
    }
}
