//! The parts of a sentry's answers that the market keeps. An answer can be megabytes long, so it is reduced to these
//! parts as soon as it arrives, and is not held while the other sentry is awaited.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;

use super::state::ApprovedState;
use crate::model::channel::Channel;
use crate::model::identity::Identity;
use crate::model::json;
use crate::model::spec::Role;
use crate::model::time::{IsoTime, UnixMs};

/// The length to which a proposed state root is cut. A real root has 64 characters, so a cut one never equals it.
const MAX_ROOT_CHARACTERS: usize = 128;

/// One sentry's answer about the last approved state.
pub struct SentryReport {
    /// The times of the leader's latest heartbeat and of the follower's, in that order.
    pub heartbeats: [Option<UnixMs>; 2],
    pub state: ReportedState,
}

/// The approved state in a sentry's answer.
pub enum ReportedState {
    Absent,
    /// The state is malformed, or fails verification.
    Forged,
    Valid(Arc<ApprovedState>),
}

/// The leader's latest `NewState`.
pub struct LatestProposal {
    pub state_root: String,
    pub received: IsoTime,
}

/// Parses and verifies the sentries' answers about one campaign.
pub struct ReportReader<'a> {
    pub channel: &'a Channel,
    /// The last approved state that passed verification.
    pub known: Option<&'a ApprovedState>,
    pub verifies_signatures: bool,
}

impl ReportReader<'_> {
    /// Returns the report in a reply's body, or `None` if the body is not a usable answer.
    pub fn read(&self, body: &[u8]) -> Option<SentryReport> {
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
        Some(SentryReport {
            heartbeats: Role::BOTH.map(latest_from),
            state: self.read_state(&answer["lastApproved"]),
        })
    }

    fn read_state(&self, pair: &Value) -> ReportedState {
        if pair.is_null() {
            return ReportedState::Absent;
        }
        let Some(mut state) = ApprovedState::parse(pair) else {
            return ReportedState::Forged;
        };
        if self.verifies_signatures && !state.verifies(self.channel) {
            return ReportedState::Forged;
        }
        // Unchanged balances are shared with the known state, so that memory holds only one copy.
        if let Some(known) = self.known
            && known.balances == state.balances
        {
            state.balances = Arc::clone(&known.balances);
        }
        ReportedState::Valid(Arc::new(state))
    }
}

/// Reads the leader's latest `NewState` from a reply's body. Returns `None` if the body is not a usable answer, and
/// `Some(None)` if the leader has proposed nothing.
pub fn read_proposal(body: &[u8]) -> Option<Option<LatestProposal>> {
    let answer = read_object(body)?;
    let Some(latest) = answer["validatorMessages"].as_array()?.first() else {
        return Some(None);
    };
    let state_root = latest["msg"]["stateRoot"].as_str()?;
    Some(Some(LatestProposal {
        state_root: state_root.chars().take(MAX_ROOT_CHARACTERS).collect(),
        received: IsoTime::deserialize(&latest["received"]).ok()?,
    }))
}

fn read_object(body: &[u8]) -> Option<Value> {
    json::parse(str::from_utf8(body).ok()?)
        .ok()
        .filter(Value::is_object)
}
