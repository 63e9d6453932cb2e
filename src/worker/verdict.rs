//! What a follower makes of a leader's state.

use crate::config::Thresholds;
use crate::ethereum::state::{Forgery, Proposal};
use crate::ledger::balances::health;
use crate::model::balances::Balances;
use crate::model::channel::Channel;
use crate::model::health::{Permille, TOO_LOW_HEALTH};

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
            Self::TooLowHealth => TOO_LOW_HEALTH,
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

/// Judges the JSON of a `NewState` against the follower's books before fees.
pub fn judge(
    channel: &Channel,
    state: &str,
    books: &Balances,
    approved: &Balances,
    thresholds: Thresholds,
) -> Verdict {
    let proposal = match validate(channel, state, approved) {
        Ok(proposal) => proposal,
        Err(reason) => return Verdict::Reject(reason),
    };
    let health = health(books, &proposal.balances, channel);
    // A state that has both signatures is money already, so rejecting it would protect nobody.
    if health < thresholds.unsignable && proposal.balances != *approved {
        return Verdict::Reject(Reason::TooLowHealth);
    }
    Verdict::Approve { proposal, health }
}

/// Checks all of a `NewState` but its health. The first fault is the reason, so keep this order.
pub fn validate(channel: &Channel, state: &str, approved: &Balances) -> Result<Proposal, Reason> {
    let proposal = match Proposal::verified(channel, state, None) {
        Ok((proposal, _)) => proposal,
        Err(Forgery::InvalidRootHash) => return Err(Reason::InvalidRootHash),
        Err(Forgery::InvalidSignature) => return Err(Reason::InvalidSignature),
    };
    if *proposal.balances.total() > channel.deposit || !proposal.balances.covers(approved) {
        return Err(Reason::InvalidTransition);
    }
    Ok(proposal)
}
