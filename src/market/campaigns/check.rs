//! Judging a campaign's health from the answers of its two sentries.

use std::sync::Arc;
use std::time::Duration;

use super::report::{LatestProposal, ReportedState, SentryReport};
use super::state::ApprovedState;
use super::status::Status;
use crate::model::spec::Role;
use crate::model::time::{MINUTE, UnixMs};

const RECENT: Duration = MINUTE.saturating_mul(4);
const MAX_WAIT_FOR_APPROVAL: Duration = MINUTE;

/// What the sentries answered to one poll. `None` means that there was no usable answer.
pub struct Replies {
    pub reports: [Option<SentryReport>; 2],
    /// The leader's latest proposal. `Some(None)` means that the leader has proposed nothing.
    pub proposal: Option<Option<LatestProposal>>,
}

/// The outcome of one poll. In each pair, the leader's value comes first and the follower's second.
#[derive(Clone, Default)]
pub struct Check {
    pub at: UnixMs,
    pub answered: [bool; 2],
    pub last_heartbeats: [Option<UnixMs>; 2],
    /// Whether the leader's sentry has a recent heartbeat from each validator.
    pub is_heard_by_leader: [bool; 2],
    pub has_forged_state: bool,
    pub fault: Option<Status>,
}

/// Judges what a campaign's sentries have answered.
pub struct Checker<'a> {
    /// The last approved state that passed verification.
    pub known: Option<&'a Arc<ApprovedState>>,
    pub now: UnixMs,
}

impl Checker<'_> {
    /// Returns the outcome of a poll, and the approved state that the market should use from now on. That is never a
    /// state that failed verification.
    pub fn judge(&self, replies: Replies) -> (Check, Option<Arc<ApprovedState>>) {
        let Replies { reports, proposal } = replies;
        let answered = [
            reports[0].is_some() && proposal.is_some(),
            reports[1].is_some(),
        ];
        let mut states = Vec::new();
        let mut has_forged_state = false;
        for report in reports.iter().flatten() {
            match &report.state {
                ReportedState::Absent => {}
                ReportedState::Forged => has_forged_state = true,
                ReportedState::Valid(state) => states.push(state),
            }
        }
        // A sentry that is down or lying may be the one that had the newest state, so the known state then stays a
        // candidate. Balances only grow, so the state with the largest total is the newest.
        let is_in_doubt = has_forged_state || answered.contains(&false);
        let kept = if is_in_doubt { self.known } else { None };
        let state = kept
            .into_iter()
            .chain(states)
            .max_by_key(|state| (&state.balances.total, state.approved))
            .cloned();
        let last_heartbeats = [0, 1].map(|role| {
            reports
                .iter()
                .flatten()
                .filter_map(|report| report.heartbeats[role])
                .max()
        });

        let proposal = proposal.flatten();
        let has_sent = [proposal.is_some(), false]
            .map(|proposed| proposed || state.is_some() || has_forged_state);
        let is_silent =
            |role: usize| answered[role] && last_heartbeats[role].is_none() && !has_sent[role];
        let has_recent = |sentry: Role, sender: Role| {
            let heartbeat = reports[sentry as usize]
                .as_ref()
                .and_then(|report| report.heartbeats[sender as usize]);
            heartbeat.is_some_and(|at| (self.now - RECENT..=self.now + RECENT).contains(&at))
        };
        let is_heard_by_leader = Role::BOTH.map(|sender| has_recent(Role::Leader, sender));
        let faults = [
            (Status::Initializing, is_silent(0) || is_silent(1)),
            (
                Status::Offline,
                answered.contains(&false) || is_heard_by_leader.contains(&false),
            ),
            (
                Status::Disconnected,
                !has_recent(Role::Follower, Role::Leader),
            ),
            (
                Status::Invalid,
                has_forged_state
                    || proposal
                        .is_some_and(|proposal| self.is_overdue(&proposal, state.as_deref())),
            ),
            (
                Status::Unhealthy,
                state.as_ref().is_some_and(|state| !state.is_healthy),
            ),
        ];
        let fault = faults
            .into_iter()
            .find_map(|(status, applies)| applies.then_some(status));
        (
            Check {
                at: self.now,
                answered,
                last_heartbeats,
                is_heard_by_leader,
                has_forged_state,
                fault,
            },
            state,
        )
    }

    fn is_overdue(&self, proposal: &LatestProposal, approved: Option<&ApprovedState>) -> bool {
        let is_newer = |state: &ApprovedState| {
            state.state_root != proposal.state_root && state.proposed <= Some(proposal.received)
        };
        approved.is_none_or(is_newer) && proposal.received.0.until(self.now) > MAX_WAIT_FOR_APPROVAL
    }
}
