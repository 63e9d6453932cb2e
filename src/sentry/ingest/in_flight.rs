//! A request between being queued and its commit.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::admission::limiter::{HeldWindows, Settlement};
use crate::admission::ticket::Ticket;
use crate::ledger::{Commit, CommitOutcome, LedgerError};
use crate::model::event::Accepted;
use crate::model::time::UnixMs;
use crate::sentry::channels::{FundsChange, LiveChannel};
use crate::sentry::outcomes::{Outcomes, Subject};

/// The sender's handle to a queued request. It holds the answer, and releases it only once the request is on disk.
pub struct Queued {
    answer: Accepted,
    commit: Option<Commit>,
    settlement: Settlement,
    /// The ticket for the request's impression, which a later click may send back.
    pub ticket: Option<Ticket>,
}

impl Queued {
    pub(super) fn new(
        answer: Accepted,
        commit: Option<Commit>,
        settlement: Settlement,
        ticket: Option<Ticket>,
    ) -> Self {
        Self {
            answer,
            commit,
            settlement,
            ticket,
        }
    }

    /// Wraps the answer to a request that has nothing to write, and so no commit to wait for.
    pub fn done(answer: Accepted) -> Self {
        Self::new(answer, None, Settlement::default(), None)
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

/// The journal writer's handle to a queued request: its changes in memory, which are kept only if it commits.
pub struct InFlight {
    pub channel: Arc<LiveChannel>,
    pub change: FundsChange,
    pub windows: HeldWindows,
    /// The publisher and sub ID of each payout, with its number of events.
    pub paid: SmallVec<[(Subject, u64); 1]>,
    pub at: UnixMs,
    pub outcomes: Arc<Outcomes>,
}

impl InFlight {
    /// Keeps or undoes the request's changes, according to the outcome of its commit.
    pub fn settle(self, outcome: CommitOutcome) {
        let mut funds = self.channel.lock();
        match outcome {
            CommitOutcome::Durable => {
                funds.commit(self.change);
                self.windows.keep();
                self.outcomes
                    .count_paid(self.paid.iter().map(|(_, count)| count).sum());
            }
            CommitOutcome::Failed => {
                funds.roll_back(&self.change);
                self.windows.give_back();
                self.outcomes
                    .count_unwritten(&self.channel, self.at, self.paid);
            }
            CommitOutcome::Repeat => {
                funds.roll_back(&self.change);
                self.windows.give_back();
            }
            // The request may have been recorded, so its windows stay taken and a retry cannot be paid as well. It may
            // also have been lost, so its impressions remain reservations, which no click can claim.
            CommitOutcome::Unknown => funds.roll_back(&self.change),
        }
    }
}
