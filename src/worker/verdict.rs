//! Deciding whether a follower approves or rejects a leader's state.

use crate::config::Thresholds;
use crate::ethereum::state::{Forgery, Proposal};
use crate::ledger::balances::health;
use crate::model::balances::Balances;
use crate::model::channel::Channel;
use crate::model::health::{Permille, TOO_LOW_HEALTH};

/// Why a state is rejected. A variant's name is sent as the `reason` of a `RejectState`.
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

/// Judges the JSON of a `NewState` against the follower's books before fees. Returns the state and its health if it may
/// be approved, or else the reason to reject it.
pub fn judge(
    channel: &Channel,
    state: &str,
    books: &Balances,
    approved: &Balances,
    thresholds: Thresholds,
) -> Result<(Proposal, Permille), Reason> {
    let proposal = validate(channel, state, approved)?;
    let health = health(books, &proposal.balances, channel);
    // Earners can already withdraw with a state that has both signatures, so rejecting it would protect nobody.
    if health < thresholds.unsignable && proposal.balances != *approved {
        return Err(Reason::TooLowHealth);
    }
    Ok((proposal, health))
}

/// Checks everything about a `NewState` except its health. The first check that fails gives the reason for the
/// rejection, so their order must not change.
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
