//! The actions that a validator takes on a channel only on its operator's command.

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};

use super::{UNKNOWN_FLOOR, Validator};
use crate::client::{PublicKey, SentryClient, root_of};
use crate::ethereum::state::Proposal;
use crate::ledger::balances::{health, shortfall};
use crate::model::balances::Balances;
use crate::model::health::Permille;
use crate::model::spec::Role;
use crate::worker::delivery::Peer;
use crate::worker::errors::is_overtaken;
use crate::worker::messages::post;
use crate::worker::verdict::{Reason, validate};

/// A valid state that is not approved yet, with what approving it would cost.
pub struct Review {
    pub proposal: Proposal,
    pub health: Permille,
    /// How much less each earner gets than the follower has counted for it.
    pub shortfall: Balances,
    /// Why the leader's latest state is invalid, if `proposal` is an earlier state for that reason.
    pub passed_over: Option<Reason>,
    /// Whether the leader's sentry did not answer, and so may hold a later approval.
    pub is_peer_unreached: bool,
    /// The root of the approval that was the latest during the review.
    follows: String,
}

impl Validator {
    /// Raises the books to the approved state, posts them, and raises the sentry's spend to match.
    pub async fn catch_up(
        &mut self,
        own: &SentryClient,
        peer: Option<&SentryClient>,
        log_key: Option<PublicKey>,
    ) -> Result<()> {
        let channel = &*Arc::clone(&self.channel);
        let own = &own.about(channel);
        let mut books = self.take_books(own).await?;
        self.floor.raise_to_last_approved(own).await?;
        if let Some(peer) = peer {
            self.floor
                .raise_to_last_approved(&peer.about(channel))
                .await?;
        }
        books.read_log(own, log_key).await?;
        let caught_up = books.catch_up(channel, &self.floor.balances)?;
        let accounting = books.accounting()?.context("it has no approved state")?;
        post(own, accounting, None)
            .await
            .context("the raised books cannot be stored")?;
        self.books_due.is_due = true;
        Ok(own.raise_spend(&caught_up).await?)
    }

    /// Finds the leader's latest valid state. Returns `None` if that is approved already.
    pub async fn review(
        &mut self,
        own: &SentryClient,
        peer: Option<&SentryClient>,
        log_key: Option<PublicKey>,
    ) -> Result<Option<Review>> {
        ensure!(
            self.has_role(Role::Follower),
            "this validator is the channel's leader, and only its follower can accept a state"
        );
        let channel = &*Arc::clone(&self.channel);
        let own = &own.about(channel);
        let mut books = self.take_books(own).await?;
        let mut peer = Peer::ask(peer, channel).await;
        let ours = own.latest_messages().await?;
        let knows_floor = self.raise_floor(own, &ours, &books, &mut peer).await?;
        ensure!(knows_floor, UNKNOWN_FLOOR);
        let states = own.recent_states().await?;
        books.read_log(own, log_key).await?;

        let follows = root_of(&ours.approval).to_owned();
        let mut passed_over = None;
        for state in states {
            let proposal = match validate(channel, state.get(), &self.floor.balances) {
                Ok(proposal) => proposal,
                Err(reason) => {
                    passed_over.get_or_insert(reason);
                    continue;
                }
            };
            if proposal.state_root == follows {
                break;
            }
            return Ok(Some(Review {
                health: health(&books.before_fees, &proposal.balances, channel),
                shortfall: shortfall(&books.before_fees, &proposal.balances, channel),
                proposal,
                passed_over,
                is_peer_unreached: matches!(peer, Peer::Unreached),
                follows,
            }));
        }
        if let Some(reason) = passed_over {
            bail!(
                "the leader's latest state is not valid ({}), and no valid one awaits approval",
                reason.name()
            );
        }
        ensure!(
            ours.state.is_some(),
            "its sentry has no state from the leader"
        );
        Ok(None)
    }

    /// Approves the state of a review, whatever its health.
    pub async fn accept(&mut self, own: &SentryClient, review: Review) -> Result<()> {
        let channel = &*Arc::clone(&self.channel);
        let own = &own.about(channel);
        let approved = self
            .approve(own, review.proposal, review.health, &review.follows)
            .await;
        if approved.as_ref().is_err_and(is_overtaken) {
            bail!("another state has been approved meanwhile, so this one was not");
        }
        approved
    }
}
