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

/// Returns the outcome of a poll, and the approved state that the market should use from now on. That is never a state
/// that failed verification. `known` is the last approved state that passed.
pub fn judge(
    replies: Replies,
    known: Option<&Arc<ApprovedState>>,
    now: UnixMs,
) -> (Check, Option<Arc<ApprovedState>>) {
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
    let kept = if is_in_doubt { known } else { None };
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
    let has_sent =
        [proposal.is_some(), false].map(|proposed| proposed || state.is_some() || has_forged_state);
    let is_silent =
        |role: usize| answered[role] && last_heartbeats[role].is_none() && !has_sent[role];
    let has_recent = |sentry: Role, sender: Role| {
        let heartbeat = reports[sentry as usize]
            .as_ref()
            .and_then(|report| report.heartbeats[sender as usize]);
        heartbeat.is_some_and(|at| (now - RECENT..=now + RECENT).contains(&at))
    };
    let is_heard_by_leader = Role::BOTH.map(|sender| has_recent(Role::Leader, sender));
    let awaits_approval =
        proposal.is_some_and(|proposal| is_overdue(&proposal, state.as_deref(), now));
    let fault = if is_silent(0) || is_silent(1) {
        Some(Status::Initializing)
    } else if answered.contains(&false) || is_heard_by_leader.contains(&false) {
        Some(Status::Offline)
    } else if !has_recent(Role::Follower, Role::Leader) {
        Some(Status::Disconnected)
    } else if has_forged_state || awaits_approval {
        Some(Status::Invalid)
    } else if state.as_ref().is_some_and(|state| !state.is_healthy) {
        Some(Status::Unhealthy)
    } else {
        None
    };
    let check = Check {
        at: now,
        answered,
        last_heartbeats,
        is_heard_by_leader,
        has_forged_state,
        fault,
    };
    (check, state)
}

fn is_overdue(proposal: &LatestProposal, approved: Option<&ApprovedState>, now: UnixMs) -> bool {
    let is_newer = |state: &ApprovedState| {
        state.state_root != proposal.state_root && state.proposed <= Some(proposal.received)
    };
    approved.is_none_or(is_newer) && proposal.received.0.until(now) > MAX_WAIT_FOR_APPROVAL
}
