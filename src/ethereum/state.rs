//! Verifying a state: its root against its balances, and its signatures against its validators.

use serde::Deserialize;

use super::signature::recover_signer;
use super::state_root::{Tree, from_hex, state_root};
use super::word::Word;
use crate::model::balances::Balances;
use crate::model::channel::Channel;
use crate::model::reply::ApprovedPair;

/// Why a state fails verification.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Forgery {
    InvalidRootHash,
    InvalidSignature,
}

/// Checks that `claimed` is the state root for `tree_root` on this channel, and that the validators have signed it. The
/// first signature must be the leader's, and the second, if there is one, the follower's.
pub fn verify(
    channel: &Channel,
    tree_root: Word,
    claimed: &str,
    signatures: &[&str],
) -> Result<(), Forgery> {
    let root = state_root(&channel.id, tree_root);
    if from_hex(claimed) != Some(root) {
        return Err(Forgery::InvalidRootHash);
    }
    for (signature, validator) in signatures.iter().zip(&channel.spec.validators) {
        let signer = from_hex::<Vec<u8>>(signature).and_then(|bytes| recover_signer(&root, &bytes));
        if signer != Some(validator.id.identity) {
            return Err(Forgery::InvalidSignature);
        }
    }
    Ok(())
}

/// The fields of a leader's `NewState` message that are needed to verify it.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Proposal {
    pub balances: Balances,
    pub state_root: String,
    pub signature: String,
}

impl Proposal {
    /// Parses and verifies a `NewState` message, and returns it with its Merkle tree. If `approval` is given, it is
    /// verified as the follower's signature.
    pub fn verified(
        channel: &Channel,
        json: &str,
        approval: Option<&str>,
    ) -> Result<(Self, Tree), Forgery> {
        let proposal: Self = serde_json::from_str(json).map_err(|_| Forgery::InvalidRootHash)?;
        let tree = Tree::new(proposal.balances.iter());
        let signatures: Vec<&str> = [&*proposal.signature].into_iter().chain(approval).collect();
        verify(channel, tree.root(), &proposal.state_root, &signatures)?;
        Ok((proposal, tree))
    }
}

/// A state that both validators have signed, so that earners can withdraw their balances with it.
pub struct SignedState {
    pub proposal: Proposal,
    pub tree: Tree,
    /// The follower's signature.
    pub approval: String,
}

impl SignedState {
    /// Builds a signed state from a sentry's `lastApproved` messages. Returns `None` if they do not verify.
    pub fn of_pair(channel: &Channel, pair: &ApprovedPair) -> Option<Self> {
        Self::verified(
            channel,
            pair.new_state.msg.get(),
            pair.approve_state.msg.get(),
        )
    }

    /// Builds a signed state from the JSON of a `NewState` and an `ApproveState`. Returns `None` if they do not verify.
    pub fn verified(channel: &Channel, state: &str, approval: &str) -> Option<Self> {
        #[derive(Deserialize)]
        struct Approval {
            signature: String,
        }
        let Approval { signature } = serde_json::from_str(approval).ok()?;
        let (proposal, tree) = Proposal::verified(channel, state, Some(&signature)).ok()?;
        Some(Self {
            proposal,
            tree,
            approval: signature,
        })
    }
}
