//! Telling both sentries that this validator is alive.

use std::time::Duration;

use anyhow::Result;
use bytes::Bytes;

use super::messages::post;
use super::messages::{Outgoing, body_of, sign};
use crate::client::{ChannelClient, SentryClient};
use crate::ethereum::signature::EthereumKey;
use crate::ethereum::state_root::state_root;
use crate::ethereum::word::word;
use crate::model::channel::Channel;
use crate::model::spec::Role;
use crate::model::time::{IsoTime, UnixMs};

/// The record of which heartbeats this validator has sent for one channel.
#[derive(Default)]
pub struct Heartbeats {
    /// The time of the last heartbeat. It is `None` until the worker's own sentry has been asked for it.
    last: Option<UnixMs>,
    /// The request body of the last heartbeat, which is kept until the other validator's sentry has accepted it.
    undelivered: Option<Bytes>,
}

impl Heartbeats {
    /// Returns whether a new heartbeat is due. The time since the last one is measured in both directions, because the
    /// clock may have been set back.
    pub fn is_due(&self, now: UnixMs, period: Duration) -> bool {
        self.last
            .is_none_or(|last| last.until(now).max(now.until(last)) >= period)
    }

    pub fn is_undelivered(&self) -> bool {
        self.undelivered.is_some()
    }

    /// Posts a heartbeat to the worker's own sentry if one is due, and sends the last heartbeat to the other
    /// validator's sentry if that lacks it.
    pub async fn step(
        &mut self,
        own: &ChannelClient<'_>,
        peer: Option<&SentryClient>,
        key: &EthereumKey,
        now: UnixMs,
        period: Duration,
    ) -> Result<()> {
        let channel = own.channel;
        if self.last.is_none() {
            let role = channel.spec.role_of(key.address()).unwrap_or(Role::Leader);
            let latest = own.head(role, "Heartbeat").await?;
            self.last = Some(
                latest
                    .and_then(|beat| beat.timestamp)
                    .map_or(UnixMs::MIN, |time| time.0),
            );
        }
        if self.is_due(now, period) {
            let body = heartbeat(channel, key, now)?;
            post(own, body.clone(), None).await?;
            self.last = Some(now);
            self.undelivered = Some(body);
        }
        if let Some(body) = self.undelivered.take()
            && let Some(peer) = peer
            && peer.about(channel).post(body.clone(), None).await.is_err()
        {
            self.undelivered = Some(body);
        }
        Ok(())
    }
}

fn heartbeat(channel: &Channel, key: &EthereumKey, now: UnixMs) -> Result<Bytes> {
    let root = state_root(&channel.id, word(&now.0.to_be_bytes()));
    body_of(&Outgoing::Heartbeat {
        timestamp: IsoTime(now),
        state_root: hex::encode(root),
        signature: sign(key, &root),
    })
}
