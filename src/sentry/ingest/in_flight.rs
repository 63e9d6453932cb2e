//! A request between being queued and its commit.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::admission::limiter::{HeldWindows, Settlement};
use crate::admission::ticket::Ticket;
use crate::ledger::{Commit, LedgerError, Outcome};
use crate::model::event::Accepted;
use crate::model::time::UnixMs;
use crate::sentry::channels::{Change, LiveChannel};
use crate::sentry::outcomes::{Outcomes, Subject};

/// The sender's side: it has the answer, and gives that up only once the request is on disk.
pub struct Queued {
    answer: Accepted,
    commit: Option<Commit>,
    settlement: Settlement,
    /// For a click on its impression.
    pub ticket: Option<Ticket>,
}

impl Queued {
    pub(super) fn new(answer: Accepted, commit: Commit, settlement: Settlement) -> Self {
        Self {
            answer,
            commit: Some(commit),
            settlement,
            ticket: None,
        }
    }

    /// For a request that has nothing to write.
    pub fn done(answer: Accepted) -> Self {
        Self {
            answer,
            commit: None,
            settlement: Settlement::default(),
            ticket: None,
        }
    }

    /// Waits for the commit, and returns the answer.
    pub async fn durable(self) -> Result<Accepted, LedgerError> {
        let Some(commit) = self.commit else {
            return Ok(self.answer);
        };
        let committed = commit.durable().await;
        self.settlement.wait().await;
        let first_answer = committed?;
        Ok(first_answer.unwrap_or(self.answer))
    }
}

/// The writer's side: what the request has changed in memory, which stands only if it commits.
pub struct InFlight {
    pub channel: Arc<LiveChannel>,
    pub change: Change,
    pub windows: HeldWindows,
    /// Whom the payouts are for, and how many events each.
    pub paid: SmallVec<[(Subject, u64); 1]>,
    pub at: UnixMs,
    pub outcomes: Arc<Outcomes>,
}

impl InFlight {
    /// Keeps or undoes the changes.
    pub fn settle(self, outcome: Outcome) {
        let mut account = self.channel.lock();
        match outcome {
            Outcome::Durable => {
                account.commit(self.change);
                self.windows.keep();
                self.outcomes
                    .count_paid(self.paid.iter().map(|(_, count)| count).sum());
            }
            Outcome::Failed => {
                account.roll_back(&self.change);
                self.windows.give_back();
                self.outcomes
                    .count_unwritten(&self.channel, self.at, self.paid);
            }
            Outcome::Repeat => {
                account.roll_back(&self.change);
                self.windows.give_back();
            }
            // It may have been recorded, so its windows stay taken, and a retry cannot be paid too.
            // It may also be lost, so its impressions stay reservations, which pay no click.
            Outcome::Unknown => account.roll_back(&self.change),
        }
    }
}
