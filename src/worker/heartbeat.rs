//! Telling both sentries that this validator is alive.

use std::sync::Arc;

use anyhow::Result;
use bytes::Bytes;

use super::clients::ChannelSentries;
use super::duties::{Retry, Tick};
use super::messages::{Outgoing, body_of, post, sign};
use super::validator::Signing;
use crate::ethereum::state_root::state_root;
use crate::ethereum::word::word;
use crate::model::channel::Channel;
use crate::model::spec::Role;
use crate::model::time::{IsoTime, UnixMs};

/// The recurring job of sending one channel's heartbeats.
pub struct HeartbeatDuty {
    channel: Arc<Channel>,
    signing: Arc<Signing>,
    sentries: ChannelSentries,
    retry: Retry,
    /// The time of the last heartbeat. It is `None` until the worker's own sentry has been asked for it.
    last: Option<UnixMs>,
    /// The request body of the last heartbeat, which is kept until the other validator's sentry has accepted it.
    undelivered: Option<Bytes>,
}

impl HeartbeatDuty {
    pub fn new(channel: Arc<Channel>, signing: Arc<Signing>, sentries: ChannelSentries) -> Self {
        Self {
            channel,
            signing,
            sentries,
            retry: Retry::default(),
            last: None,
            undelivered: None,
        }
    }

    pub fn is_due(&self, tick: Tick) -> bool {
        self.needs_new_heartbeat(tick) || self.retry.is_due()
    }

    /// Returns whether a new heartbeat is due. The time since the last one is measured in both directions, because the
    /// clock may have been set back.
    fn needs_new_heartbeat(&self, Tick { now, heartbeat, .. }: Tick) -> bool {
        self.last
            .is_none_or(|last| last.until(now).max(now.until(last)) >= heartbeat)
    }

    /// Posts a heartbeat to the worker's own sentry if one is due, and sends the last heartbeat to the other
    /// validator's sentry if that lacks it.
    pub async fn run(&mut self, tick: Tick) -> Result<()> {
        let channel = &*self.channel;
        let key = &self.signing.key;
        let own = self.sentries.own.about(channel);
        if self.last.is_none() {
            let role = channel.spec.role_of(key.address()).unwrap_or(Role::Leader);
            let latest = own.head(role, "Heartbeat").await?;
            let time = latest.and_then(|beat| beat.timestamp);
            self.last = Some(time.map_or(UnixMs::MIN, |time| time.0));
        }
        if self.needs_new_heartbeat(tick) {
            let root = state_root(&channel.id, word(&tick.now.0.to_be_bytes()));
            let body = body_of(&Outgoing::Heartbeat {
                timestamp: IsoTime(tick.now),
                state_root: hex::encode(root),
                signature: sign(key, &root),
            })?;
            post(&own, body.clone(), None).await?;
            self.last = Some(tick.now);
            self.undelivered = Some(body);
        }
        if let Some(body) = self.undelivered.take()
            && let Some(peer) = &self.sentries.peer
            && peer.about(channel).post(body.clone(), None).await.is_err()
        {
            self.undelivered = Some(body);
        }
        self.retry.note(self.undelivered.is_none(), tick.interval);
        Ok(())
    }
}
