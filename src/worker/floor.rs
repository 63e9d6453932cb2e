//! The approved balances, which no state that this worker signs may lower.

use std::sync::Arc;

use anyhow::Result;
use serde_json::value::RawValue;

use crate::client::ChannelClient;
use crate::ethereum::state::SignedState;
use crate::model::balances::Balances;
use crate::model::spec::Role;

/// Each earner's highest balance in all the approved states that the worker has seen. No balance ever falls, even if a
/// sentry loses a state.
#[derive(Default)]
pub struct Floor {
    /// The root of the approved state whose balances these are, if there is such a state.
    root: Option<String>,
    pub balances: Arc<Balances>,
}

impl Floor {
    pub fn is_at(&self, root: &str) -> bool {
        self.root.as_deref() == Some(root)
    }

    pub fn raise(&mut self, root: &str, approved: Arc<Balances>) {
        if approved.covers(&self.balances) {
            self.root = Some(root.to_owned());
            self.balances = approved;
        } else if !self.balances.covers(&approved) {
            self.root = None;
            let highest = Arc::make_mut(&mut self.balances);
            for (earner, amount) in approved.iter() {
                highest.raise(earner, amount);
            }
        }
    }

    /// Raises the floor to a sentry's last approved state, and returns that state's root. Returns `None` if there is no
    /// such state, or if it does not verify.
    pub async fn raise_to_last_approved(
        &mut self,
        sentry: &ChannelClient<'_>,
    ) -> Result<Option<String>> {
        let pair = sentry.last_approved().await?;
        Ok(pair
            .and_then(|pair| SignedState::of_pair(sentry.channel, &pair))
            .map(|state| self.raise_to(state)))
    }

    /// Raises the floor to the first of a sentry's recent states that verifies with the latest approval, and returns
    /// its root. This is needed because an AdEx sentry shows as approved the newest state with the approved root, which
    /// the leader may have forged.
    pub async fn raise_to_honest_copy(
        &mut self,
        sentry: &ChannelClient<'_>,
    ) -> Result<Option<String>> {
        let approval: Option<Box<RawValue>> = sentry.latest(Role::Follower, "ApproveState").await?;
        let Some(approval) = approval else {
            return Ok(None);
        };
        let states = sentry.recent_states().await?;
        let honest = states
            .iter()
            .find_map(|state| SignedState::verified(sentry.channel, state.get(), approval.get()));
        Ok(honest.map(|state| self.raise_to(state)))
    }

    fn raise_to(&mut self, state: SignedState) -> String {
        self.raise(&state.proposal.state_root, state.proposal.balances.into());
        state.proposal.state_root
    }
}
