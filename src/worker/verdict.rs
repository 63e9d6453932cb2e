//! What a follower makes of a leader's state.

use crate::config::Thresholds;
use crate::ethereum::state::{Forgery, Proposal};
use crate::ledger::balances::health;
use crate::model::balances::Balances;
use crate::model::channel::Channel;
use crate::model::health::Permille;

/// Why a state is rejected. The names are a `RejectState`'s reasons.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    InvalidRootHash,
    InvalidSignature,
    InvalidTransition,
    TooLowHealth,
}

impl Reason {
    pub const ALL: [Self; 4] = [
        Self::InvalidRootHash,
        Self::InvalidSignature,
        Self::InvalidTransition,
        Self::TooLowHealth,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::InvalidRootHash => "InvalidRootHash",
            Self::InvalidSignature => "InvalidSignature",
            Self::InvalidTransition => "InvalidTransition",
            Self::TooLowHealth => "TooLowHealth",
        }
    }
}

/// A follower's answer.
pub enum Verdict {
    Approve {
        proposal: Proposal,
        health: Permille,
    },
    Reject(Reason),
}

/// Judges the JSON of a `NewState` against the follower's books before fees. The first fault is the
/// reason, so keep this order.
pub fn judge(
    channel: &Channel,
    state: &str,
    books: &Balances,
    approved: &Balances,
    thresholds: Thresholds,
) -> Verdict {
    let proposal = match Proposal::verified(channel, state, None) {
        Ok((proposal, _)) => proposal,
        Err(Forgery::InvalidRootHash) => return Verdict::Reject(Reason::InvalidRootHash),
        Err(Forgery::InvalidSignature) => return Verdict::Reject(Reason::InvalidSignature),
    };
    if *proposal.balances.total() > channel.deposit || !proposal.balances.covers(approved) {
        return Verdict::Reject(Reason::InvalidTransition);
    }
    let health = health(books, &proposal.balances, channel);
    if health < thresholds.unsignable {
        return Verdict::Reject(Reason::TooLowHealth);
    }
    Verdict::Approve { proposal, health }
}
