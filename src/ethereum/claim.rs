//! Claims: the balance, proof and signatures that an earner presents to the contract in order to withdraw.

use anyhow::{Context, Result, anyhow};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::contract::{self, Transaction};
use super::state::{SignedState, verify};
use super::state_root::{from_hex, root_by_proof};
use super::word::Word;
use crate::model::amount::Amount;
use crate::model::channel::Channel;
use crate::model::identity::Identity;

/// An earner's balance in a signed state, with the Merkle proof that the state includes it.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Claim {
    /// The earner's total earnings on the channel. The contract pays the part that has not been withdrawn yet.
    pub amount: Amount,
    balance_root: String,
    state_root: String,
    /// The Merkle proof: the sibling hashes on the path from the earner's leaf up to the root.
    proof: Vec<String>,
    /// The leader's signature, then the follower's.
    signatures: [String; 2],
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub transaction: Option<Transaction>,
}

impl Claim {
    /// Builds an earner's claim from a signed state. Returns `None` if the state has no balance for this earner.
    pub fn new(state: &SignedState, earner: Identity) -> Option<Self> {
        let amount = state.proposal.balances.of(earner)?;
        Some(Self {
            amount: amount.clone(),
            balance_root: hex::encode(state.tree.root()),
            state_root: state.proposal.state_root.clone(),
            proof: state
                .tree
                .proof(earner, amount)?
                .iter()
                .map(hex::encode)
                .collect(),
            signatures: [state.proposal.signature.clone(), state.approval.clone()],
            transaction: None,
        })
    }

    /// Verifies the proof and the signatures. Any transaction that came with the claim is discarded, and if `core` is
    /// given, a new one is built for that contract.
    pub fn checked(
        mut self,
        channel: &Channel,
        earner: Identity,
        core: Option<Identity>,
    ) -> Result<Self> {
        let proof: Option<Vec<Word>> = self.proof.iter().map(|sibling| from_hex(sibling)).collect();
        let proof = proof.context("its proof is malformed")?;
        // Parsing the amount again rejects one that is too large for the 32 bytes that it has in a leaf.
        let amount: Amount = self.amount.to_string().parse()?;
        let root = root_by_proof(earner, &amount, &proof);
        let signatures = self.signatures.each_ref().map(String::as_str);
        verify(channel, root, &self.state_root, &signatures)
            .map_err(|forgery| anyhow!("it does not verify: {forgery:?}"))?;
        self.balance_root = hex::encode(root);
        self.transaction = None;
        if let Some(core) = core {
            let signatures: Vec<[u8; 65]> = signatures.into_iter().filter_map(from_hex).collect();
            self.transaction = Some(contract::withdraw(
                core,
                channel,
                root,
                &signatures,
                &proof,
                &amount,
            )?);
        }
        Ok(self)
    }
}
