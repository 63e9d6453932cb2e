//! What the market keeps of a sentry's answers. An answer can be megabytes, so it is read as soon
//! as it comes, and only this waits for the other sentry.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;

use super::state::ApprovedState;
use crate::model::channel::Channel;
use crate::model::identity::Identity;
use crate::model::json;
use crate::model::spec::Role;
use crate::model::time::{IsoTime, UnixMs};

/// A root has 64 characters, so one that is cut here still differs from every true one.
const MAX_ROOT_CHARACTERS: usize = 128;

/// One sentry's answer about the last approved state.
pub struct Report {
    /// The leader's latest, then the follower's.
    pub heartbeats: [Option<UnixMs>; 2],
    pub state: ReportedState,
}

/// The approved state in a sentry's answer.
pub enum ReportedState {
    Absent,
    /// It is malformed, or fails verification.
    Forged,
    Valid(Arc<ApprovedState>),
}

/// The leader's latest `NewState`.
pub struct Proposal {
    pub state_root: String,
    pub received: IsoTime,
}

/// Reads the reports on one campaign.
pub struct ReportReader<'a> {
    pub channel: &'a Channel,
    /// The last state that passed.
    pub known: Option<&'a ApprovedState>,
    pub verifies_signatures: bool,
}

impl ReportReader<'_> {
    /// The report in a body, or `None` if that is no usable answer.
    pub fn read(&self, body: &[u8]) -> Option<Report> {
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
        Some(Report {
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
        // Balances that have not changed stay in memory once.
        if let Some(known) = self.known
            && known.balances == state.balances
        {
            state.balances = Arc::clone(&known.balances);
        }
        ReportedState::Valid(Arc::new(state))
    }
}

/// Reads the leader's latest `NewState`. `None` is no usable answer, and `Some(None)` says that it
/// has proposed nothing.
pub fn read_proposal(body: &[u8]) -> Option<Option<Proposal>> {
    let answer = read_object(body)?;
    let Some(latest) = answer["validatorMessages"].as_array()?.first() else {
        return Some(None);
    };
    let state_root = latest["msg"]["stateRoot"].as_str()?;
    Some(Some(Proposal {
        state_root: state_root.chars().take(MAX_ROOT_CHARACTERS).collect(),
        received: IsoTime::deserialize(&latest["received"]).ok()?,
    }))
}

fn read_object(body: &[u8]) -> Option<Value> {
    json::parse(str::from_utf8(body).ok()?)
        .ok()
        .filter(Value::is_object)
}
