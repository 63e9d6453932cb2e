//! What an earner presents to the contract.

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

/// An earner's balance in a signed state, with the proof that it is in there.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Claim {
    /// All that was ever earned. The contract pays what it has not paid yet.
    pub amount: Amount,
    balance_root: String,
    state_root: String,
    /// The leaf's siblings, from the bottom up.
    proof: Vec<String>,
    /// The leader's, then the follower's.
    signatures: [String; 2],
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub transaction: Option<Transaction>,
}

impl Claim {
    /// `None` if the state has no balance of this earner.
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

    /// Checks the proof and the signatures, and with a core contract makes the transaction anew.
    pub fn checked(
        mut self,
        channel: &Channel,
        earner: Identity,
        core: Option<Identity>,
    ) -> Result<Self> {
        let proof: Option<Vec<Word>> = self.proof.iter().map(|sibling| from_hex(sibling)).collect();
        let proof = proof.context("its proof is malformed")?;
        // A leaf has no room for a longer amount.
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
