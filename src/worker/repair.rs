//! Repairing one channel on its operator's command, for `tollgate worker --catch-up` and `--accept`.

use std::sync::Arc;

use anyhow::{Context, Result};

use super::clients::{ChannelSentries, Clients};
use super::errors::is_overtaken;
use super::listing;
use super::validator::by_hand::Review;
use super::validator::{Signing, StepMode, Validator};
use crate::client::{PublicKey, unless_absent};
use crate::model::asset::Asset;
use crate::model::channel::ChannelId;

/// A channel that has been loaded for an operator's command. It may have expired.
pub struct Repair {
    /// The asset that the channel pays in.
    pub asset: Asset,
    validator: Validator,
    sentries: ChannelSentries,
    log_key: Option<PublicKey>,
}

impl Repair {
    pub(super) async fn open(
        id: &ChannelId,
        signing: Arc<Signing>,
        clients: Clients,
    ) -> Result<Self> {
        let own = &clients.own;
        let document = unless_absent(own.channel_document(id).await)?;
        let document = document.context("its sentry has no such channel")?;
        let limits = unless_absent(own.limits().await)?.unwrap_or_default();
        let channel = listing::parse(&document, signing.key.address())?;
        Ok(Self {
            asset: limits.assets.get(channel.deposit_asset.identity),
            sentries: clients.for_channel(&channel)?,
            log_key: own.public_key().await?,
            validator: Validator::new(channel.into(), signing),
        })
    }

    /// Raises the books to the approved state.
    pub async fn catch_up(&mut self) -> Result<()> {
        let ChannelSentries { own, peer } = &self.sentries;
        self.validator
            .catch_up(own, peer.as_deref(), self.log_key)
            .await
    }

    /// Finds the leader's latest valid state. Returns `None` if that is approved already.
    pub async fn review(&mut self) -> Result<Option<Review>> {
        let ChannelSentries { own, peer } = &self.sentries;
        self.validator
            .review(own, peer.as_deref(), self.log_key)
            .await
    }

    /// Approves the state of a review, whatever its health.
    pub async fn accept(&mut self, review: Review) -> Result<()> {
        self.validator.accept(&self.sentries.own, review).await
    }

    /// Runs an ordinary signing step, because there may be no running worker that would visit this channel. Returns
    /// whether the other sentry has this validator's latest state or answer.
    pub async fn finish(mut self) -> Result<bool> {
        let ChannelSentries { own, peer } = &self.sentries;
        let stepped = self
            .validator
            .step(own, peer.as_deref(), self.log_key, StepMode::AtOnce)
            .await;
        match stepped {
            Ok(()) => Ok(!self.validator.progress.is_undelivered),
            // A running worker has signed the same message first, and will deliver it.
            Err(error) if is_overtaken(&error) => Ok(true),
            Err(error) => Err(error),
        }
    }
}
