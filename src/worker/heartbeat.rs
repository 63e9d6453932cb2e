//! Telling both sentries that this validator is alive.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use futures_util::future::join_all;
use parking_lot::Mutex;
use serde_json::value::{RawValue, to_raw_value};

use super::clients::ChannelSentries;
use super::duties::{Retry, Tick};
use super::errors::is_outage;
use super::messages::{Outgoing, sign};
use super::validator::Signing;
use crate::client::{PostedHeartbeats, SentryClient};
use crate::ethereum::state_root::state_root;
use crate::ethereum::word::word;
use crate::model::channel::Channel;
use crate::model::heartbeat::MAX_HEARTBEATS;
use crate::model::spec::Role;
use crate::model::time::{IsoTime, UnixMs};

/// Where one channel's heartbeats stand.
pub struct Pulse {
    channel: Arc<Channel>,
    /// The time of the last heartbeat. It is `None` until the worker's own sentry has been asked for it.
    last: Mutex<Option<UnixMs>>,
    /// The last heartbeat, which is kept until the other validator's sentry has accepted it.
    undelivered: Mutex<Option<Box<RawValue>>>,
}

/// The recurring job of sending the heartbeats of all channels that have the same other validator.
pub struct HeartbeatDuty {
    signing: Arc<Signing>,
    sentries: ChannelSentries,
    retry: Retry,
}

impl Pulse {
    pub fn new(channel: Arc<Channel>) -> Self {
        Self {
            channel,
            last: Mutex::default(),
            undelivered: Mutex::default(),
        }
    }

    /// Records the time of the last heartbeat that the worker's own sentry has, if the worker does not know a time yet.
    pub fn learn(&self, last: Option<IsoTime>) {
        self.last
            .lock()
            .get_or_insert(last.map_or(UnixMs::MIN, |time| time.0));
    }

    /// Whether the last heartbeat is at least this old. Its age is measured in both directions, because the clock may
    /// have been set back.
    fn is_as_old_as(&self, age: Duration, now: UnixMs) -> bool {
        self.last
            .lock()
            .is_some_and(|last| last.until(now).max(now.until(last)) >= age)
    }

    fn is_unknown(&self) -> bool {
        self.last.lock().is_none()
    }
}

impl HeartbeatDuty {
    pub fn new(signing: Arc<Signing>, sentries: ChannelSentries) -> Self {
        Self {
            signing,
            sentries,
            retry: Retry::default(),
        }
    }

    pub fn is_due(&self, pulses: &[Arc<Pulse>], tick: Tick) -> bool {
        let is_due =
            |pulse: &Arc<Pulse>| pulse.is_unknown() || pulse.is_as_old_as(tick.heartbeat, tick.now);
        self.retry.is_due() || pulses.iter().any(is_due)
    }

    /// Posts the heartbeats that are due to the worker's own sentry, and then sends the other validator's sentry those
    /// that it lacks. A failure on one channel stops no other, and is returned at the end.
    pub async fn run(&mut self, pulses: &[Arc<Pulse>], tick: Tick) -> Result<()> {
        let asked = self.ask_for_unknown(pulses).await;
        let posted = self.post_due(pulses, tick).await;
        if let Some(peer) = &self.sentries.peer {
            deliver(peer, pulses).await;
        }
        let is_delivered = pulses
            .iter()
            .all(|pulse| pulse.undelivered.lock().is_none());
        self.retry.note(is_delivered, tick.interval);
        asked.and(posted)
    }

    /// Asks the worker's own sentry for the last heartbeat of each channel that the worker has not asked about yet.
    async fn ask_for_unknown(&self, pulses: &[Arc<Pulse>]) -> Result<()> {
        let unknown = Vec::from_iter(pulses.iter().filter(|pulse| pulse.is_unknown()));
        let mut outcome = Ok(());
        for some in unknown.chunks(MAX_HEARTBEATS) {
            let answers = join_all(some.iter().map(|pulse| self.ask_for_last(pulse))).await;
            let is_down = answers
                .iter()
                .all(|answer| answer.as_ref().is_err_and(is_outage));
            outcome = outcome.and(answers.into_iter().collect());
            if is_down {
                break;
            }
        }
        outcome
    }

    async fn post_due(&self, pulses: &[Arc<Pulse>], tick: Tick) -> Result<()> {
        let mut outcome = Ok(());
        for some in due(pulses, tick).chunks(MAX_HEARTBEATS) {
            let posted = self.post_new(some, tick.now).await?;
            let is_down = posted.is_sentry_down();
            outcome = outcome.and(posted.failure.map_or(Ok(()), Err));
            if is_down {
                break;
            }
        }
        Ok(outcome?)
    }

    async fn ask_for_last(&self, pulse: &Pulse) -> Result<()> {
        let channel = &*pulse.channel;
        let role = channel.spec.role_of(self.signing.key.address());
        let own = self.sentries.own.about(channel);
        let latest = own.head(role.unwrap_or(Role::Leader), "Heartbeat").await;
        let latest = latest.with_context(|| format!("channel {}", channel.id))?;
        pulse.learn(latest.and_then(|beat| beat.timestamp));
        Ok(())
    }

    /// Signs a heartbeat for each of these channels, and posts them to the worker's own sentry.
    async fn post_new(&self, pulses: &[&Pulse], now: UnixMs) -> Result<PostedHeartbeats> {
        let mut heartbeats = Vec::new();
        for pulse in pulses {
            let root = state_root(&pulse.channel.id, word(&now.0.to_be_bytes()));
            let heartbeat = to_raw_value(&Outgoing::Heartbeat {
                timestamp: IsoTime(now),
                state_root: hex::encode(root),
                signature: sign(&self.signing.key, &root),
            })?;
            heartbeats.push((*pulse, heartbeat));
            // Thousands of signatures take seconds, and must not keep the thread from a state.
            tokio::task::consume_budget().await;
        }
        let posted = post(&self.sentries.own, &heartbeats).await;
        for ((pulse, heartbeat), is_stored) in heartbeats.into_iter().zip(&posted.are_stored) {
            if *is_stored {
                *pulse.last.lock() = Some(now);
                *pulse.undelivered.lock() = self.sentries.peer.is_some().then_some(heartbeat);
            }
        }
        Ok(posted)
    }
}

/// Returns the channels that get a heartbeat now. When one is due, those that are half-way to theirs join it. All the
/// channels thus fall into step, and a sentry writes each page of its index once in a round.
fn due(pulses: &[Arc<Pulse>], Tick { now, heartbeat, .. }: Tick) -> Vec<&Pulse> {
    let older_than = |age| {
        pulses
            .iter()
            .filter(move |pulse| pulse.is_as_old_as(age, now))
    };
    if older_than(heartbeat).next().is_none() {
        return Vec::new();
    }
    older_than(heartbeat / 2).map(Arc::as_ref).collect()
}

/// Sends the other validator's sentry the heartbeats that it has not accepted yet.
async fn deliver(peer: &SentryClient, pulses: &[Arc<Pulse>]) {
    for some in pulses.chunks(MAX_HEARTBEATS) {
        let mut heartbeats = Vec::new();
        for pulse in some {
            if let Some(heartbeat) = pulse.undelivered.lock().clone() {
                heartbeats.push((&**pulse, heartbeat));
            }
        }
        let posted = post(peer, &heartbeats).await;
        for ((pulse, _), is_stored) in heartbeats.iter().zip(&posted.are_stored) {
            if *is_stored {
                *pulse.undelivered.lock() = None;
            }
        }
        if posted.is_sentry_down() {
            return;
        }
    }
}

async fn post(sentry: &SentryClient, heartbeats: &[(&Pulse, Box<RawValue>)]) -> PostedHeartbeats {
    let by_channel = heartbeats
        .iter()
        .map(|(pulse, message)| (&pulse.channel.id, &**message));
    sentry.post_heartbeats(&Vec::from_iter(by_channel)).await
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::model::time::{MINUTE, SECOND};
    use crate::testing::{START, channel};

    #[test]
    fn a_heartbeat_that_is_due_takes_along_those_that_are_half_as_old() {
        let pulses = [0, 20, 40].map(|seconds| {
            let document = channel(&format!("at{seconds}"), json!({})).to_string();
            let pulse = Pulse::new(Channel::parse_new(&document).unwrap().into());
            pulse.learn(Some(IsoTime(START + seconds * SECOND)));
            Arc::new(pulse)
        });
        let due_after = |seconds: u32| {
            let tick = Tick {
                now: START + seconds * SECOND,
                interval: SECOND,
                heartbeat: MINUTE,
                log_key: None,
            };
            Vec::from_iter(
                due(&pulses, tick)
                    .iter()
                    .map(|pulse| pulse.channel.id.to_string()),
            )
        };
        assert!(due_after(59).is_empty());
        assert_eq!(due_after(60), ["at0", "at20"]);
    }
}
