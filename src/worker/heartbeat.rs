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

/// One channel's heartbeats.
#[derive(Default)]
pub struct Heartbeats {
    /// `None` until the sentry has been asked.
    last: Option<UnixMs>,
    /// The last one, until the other validator has it.
    undelivered: Option<Bytes>,
}

impl Heartbeats {
    /// Whether a new one is due. Either way round, since the clock may have stepped back.
    pub fn is_due(&self, now: UnixMs, period: Duration) -> bool {
        self.last
            .is_none_or(|last| last.until(now).max(now.until(last)) >= period)
    }

    pub fn is_undelivered(&self) -> bool {
        self.undelivered.is_some()
    }

    /// Posts a heartbeat if one is due, and brings the last to the other validator.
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
