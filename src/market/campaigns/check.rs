//! What a campaign's two sentries say, and what that means for its health.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;
use serde_json::Value;

use super::state::ApprovedState;
use super::status::Status;
use crate::model::channel::Channel;
use crate::model::identity::Identity;
use crate::model::json;
use crate::model::spec::Role;
use crate::model::time::{IsoTime, MINUTE, UnixMs};

const RECENT: Duration = MINUTE.saturating_mul(4);
const MAX_WAIT_FOR_APPROVAL: Duration = MINUTE;

/// The bodies that the sentries answered with. `None` is no answer.
pub struct Replies {
    pub last_approved: [Option<Vec<u8>>; 2],
    pub latest_new_state: Option<Vec<u8>>,
}

/// The outcome of one poll. Pairs are the leader's, then the follower's.
#[derive(Clone, Default)]
pub struct Check {
    pub at: UnixMs,
    pub answered: [bool; 2],
    pub last_heartbeats: [Option<UnixMs>; 2],
    /// Whether the leader's sentry has a recent heartbeat from each.
    pub is_heard_by_leader: [bool; 2],
    pub has_forged_state: bool,
    pub fault: Option<Status>,
}

/// One sentry's answer.
struct Report {
    heartbeats: [Option<UnixMs>; 2],
    state: ReportedState,
}

/// The approved state in a sentry's answer.
enum ReportedState {
    Absent,
    /// It is malformed, or fails verification.
    Forged,
    Valid(Arc<ApprovedState>),
}

/// The leader's latest `NewState`.
struct Proposal {
    state_root: String,
    received: IsoTime,
}

/// Judges what a campaign's sentries have answered.
pub struct Checker<'a> {
    pub channel: &'a Channel,
    /// The last state that passed.
    pub known: Option<&'a Arc<ApprovedState>>,
    pub verifies_signatures: bool,
    pub now: UnixMs,
}

impl Checker<'_> {
    /// Returns the outcome of a poll, and the state to go by, which is never one that failed
    /// verification.
    pub fn judge(&self, replies: &Replies) -> (Check, Option<Arc<ApprovedState>>) {
        let proposal = replies.latest_new_state.as_deref().and_then(read_proposal);
        let reports = replies
            .last_approved
            .each_ref()
            .map(|body| self.read_report(body.as_deref()?));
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
        // A sentry that is away or lies may have had the newest state. Balances only grow.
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

    fn is_overdue(&self, proposal: &Proposal, approved: Option<&ApprovedState>) -> bool {
        let is_newer = |state: &ApprovedState| {
            state.state_root != proposal.state_root && state.proposed <= Some(proposal.received)
        };
        approved.is_none_or(is_newer) && proposal.received.0.until(self.now) > MAX_WAIT_FOR_APPROVAL
    }

    fn read_report(&self, body: &[u8]) -> Option<Report> {
        let answer = read_object(body)?;
        let latest_from = |role: Role| {
            let validator = self.channel.spec.validator(role).id.identity;
            let all = answer["heartbeats"].as_array().into_iter().flatten();
            let own = all.filter(|beat| {
                Identity::deserialize(&beat["from"]).is_ok_and(|from| from == validator)
            });
            own.filter_map(|beat| IsoTime::deserialize(&beat["msg"]["timestamp"]).ok())
                .max()
                .map(|time| time.0)
        };
        let pair = &answer["lastApproved"];
        let state = match ApprovedState::parse(pair) {
            Some(state) if self.passes(&state) => ReportedState::Valid(Arc::new(state)),
            _ if pair.is_null() => ReportedState::Absent,
            _ => ReportedState::Forged,
        };
        Some(Report {
            heartbeats: Role::BOTH.map(latest_from),
            state,
        })
    }

    fn passes(&self, state: &ApprovedState) -> bool {
        !self.verifies_signatures || state.verifies(self.channel)
    }
}

fn read_object(body: &[u8]) -> Option<Value> {
    json::parse(str::from_utf8(body).ok()?)
        .ok()
        .filter(Value::is_object)
}

/// Reads the leader's latest `NewState`. `None` is no usable answer, and `Some(None)` says that it
/// has proposed nothing.
fn read_proposal(body: &[u8]) -> Option<Option<Proposal>> {
    let answer = read_object(body)?;
    let Some(latest) = answer["validatorMessages"].as_array()?.first() else {
        return Some(None);
    };
    let state_root = latest["msg"]["stateRoot"].as_str()?.to_owned();
    Some(Some(Proposal {
        state_root,
        received: IsoTime::deserialize(&latest["received"]).ok()?,
    }))
}
