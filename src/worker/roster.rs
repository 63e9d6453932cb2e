//! The channels that a worker validates, and starting what is due on each.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use serde::Deserialize;
use serde_json::value::RawValue;
use tokio::sync::Mutex;
use tokio::task::JoinSet;

use super::clients::{Clients, PeerName, other_validator};
use super::duties::{Look, Need, StateDuty, Tick};
use super::heartbeat::Pulse;
use super::lane::{Background, Lane};
use super::listing;
use super::progress::SigningProgress;
use super::validator::{Signing, Validator};
use crate::client::{SentryClient, unless_absent};
use crate::model::channel::{Channel, ChannelId};
use crate::model::time::{HOUR, UnixMs};

/// The most new channels that are fetched one by one. For more, fetching the whole list is cheaper.
const MAX_FETCHED_SINGLY: usize = 50;
/// How long an expired channel is still polled at every tick, if its sentry gives no marks to show what has changed.
const POLLING_AFTER_EXPIRY: Duration = HOUR;

/// A channel that the sentry has listed for the current tick.
pub struct Listed {
    id: ChannelId,
    look: Look,
    is_exhausted: bool,
}

/// One channel's duties. A duty is locked while it runs, and a tick skips a duty that is locked.
struct Entry {
    valid_until: UnixMs,
    state: Arc<Mutex<StateDuty>>,
    pulse: Arc<Pulse>,
    lane: Arc<Lane>,
    progress: Arc<parking_lot::Mutex<SigningProgress>>,
}

/// A worker's channels.
pub struct Roster {
    signing: Arc<Signing>,
    urgent_clients: Clients,
    background_clients: Clients,
    /// The duties of each channel. The value is `None` for a channel that cannot be worked on.
    entries: HashMap<ChannelId, Option<Entry>>,
    /// The lane of each other validator. The key is `None` for channels that have no other.
    lanes: HashMap<Option<PeerName>, Arc<Lane>>,
}

impl Roster {
    pub fn new(
        signing: Arc<Signing>,
        urgent_clients: Clients,
        background_clients: Clients,
    ) -> Self {
        Self {
            signing,
            urgent_clients,
            background_clients,
            entries: HashMap::new(),
            lanes: HashMap::new(),
        }
    }

    /// Fetches the sentry's list of channels and returns it. New channels are added, and unlisted ones are forgotten.
    pub async fn refresh(&mut self, own: &SentryClient, now: UnixMs) -> Result<Vec<Listed>> {
        let address = self.signing.key.address();
        let valid_after = listing::oldest_expiry(now);
        let Some(marks) = own.marks(valid_after).await? else {
            let documents = own.channel_documents(Some(address), valid_after).await?;
            let listed: Vec<Listed> = documents
                .iter()
                .filter_map(|document| self.admit(document))
                .collect();
            self.keep_only(&listed);
            return Ok(listed);
        };
        let mut listed = Vec::new();
        let mut new = Vec::new();
        for channel in marks.channels {
            if !self.entries.contains_key(&channel.id) {
                new.push(channel.id.clone());
            }
            listed.push(Listed {
                id: channel.id,
                look: Look {
                    mark: Some(channel.mark),
                    activity: channel.activity,
                },
                is_exhausted: channel.exhausted,
            });
        }
        let mut documents = Vec::new();
        if new.len() > MAX_FETCHED_SINGLY {
            documents = own.channel_documents(Some(address), valid_after).await?;
        } else {
            for id in &new {
                documents.extend(unless_absent(own.channel_document(id).await)?);
            }
        }
        for document in documents {
            self.admit(&document);
        }
        if new.len() > MAX_FETCHED_SINGLY {
            self.learn_last_heartbeats(own, &new).await;
        }
        self.keep_only(&listed);
        Ok(listed)
    }

    /// Starts every duty that is due and not still running.
    pub fn start_duties(&self, listed: Vec<Listed>, tick: Tick, tasks: &mut JoinSet<Result<()>>) {
        let mut background_by_lane = HashMap::new();
        for Listed {
            id,
            mut look,
            is_exhausted,
        } in listed
        {
            let Some(Some(entry)) = self.entries.get(&id) else {
                continue;
            };
            let of_lane = background_by_lane.entry(Arc::as_ptr(&entry.lane));
            let (_, background) = of_lane.or_insert((&entry.lane, Background::default()));
            if tick.now > entry.valid_until + POLLING_AFTER_EXPIRY {
                // A constant mark stops the polling, so that the channel gets only its retries and periodic steps.
                look.mark.get_or_insert_default();
            }
            if let Ok(duty) = Arc::clone(&entry.state).try_lock_owned() {
                match duty.need(&look) {
                    Need::Urgent => entry.lane.start_step(duty, look, tick, tasks),
                    Need::Review => background.reviews.push((Arc::clone(&entry.state), look)),
                    Need::Nothing => {}
                }
            }
            if !is_exhausted && tick.now <= entry.valid_until {
                background.pulses.push(Arc::clone(&entry.pulse));
            }
        }
        for (lane, background) in background_by_lane.into_values() {
            lane.start_background(background, tick, tasks);
        }
    }

    pub fn progress(&self) -> Vec<SigningProgress> {
        let progress_of = |entry: &Option<Entry>| match entry {
            Some(entry) => entry.progress.lock().clone(),
            None => SigningProgress::failing(),
        };
        self.entries.values().map(progress_of).collect()
    }

    /// Asks the sentry for the last heartbeat of many new channels at once. If that fails, each asks for its own.
    async fn learn_last_heartbeats(&self, own: &SentryClient, new: &[ChannelId]) {
        let Ok(last) = own.last_heartbeats().await else {
            return;
        };
        let times: HashMap<_, _> = last
            .channels
            .into_iter()
            .map(|one| (one.id, one.timestamp))
            .collect();
        for id in new {
            if let Some(Some(entry)) = self.entries.get(id) {
                entry.pulse.learn(times.get(id).copied());
            }
        }
    }

    /// Adds a channel to the roster unless it is there already. Returns `None` if the document has no valid id.
    fn admit(&mut self, document: &RawValue) -> Option<Listed> {
        #[derive(Deserialize)]
        struct Outline {
            id: String,
            #[serde(default)]
            exhausted: serde_json::Value,
        }
        let Outline { id, exhausted } = serde_json::from_str(document.get()).ok()?;
        let id: ChannelId = id.parse().ok()?;
        if !self.entries.contains_key(&id) {
            let entry = self
                .entry_for(document)
                .inspect_err(|error| tracing::error!("channel {id} is left out: {error:#}"));
            self.entries.insert(id.clone(), entry.ok());
        }
        Some(Listed {
            id,
            look: Look::default(),
            is_exhausted: exhausted[0] == true && exhausted[1] == true,
        })
    }

    fn entry_for(&mut self, document: &RawValue) -> Result<Entry> {
        let channel = Arc::new(listing::parse(document, self.signing.key.address())?);
        let validator = Validator::new(Arc::clone(&channel), Arc::clone(&self.signing));
        let valid_until = channel.valid_until;
        let progress = Arc::default();
        let state = StateDuty::new(validator, Arc::clone(&progress));
        Ok(Entry {
            valid_until,
            state: Arc::new(state.into()),
            lane: self.lane_for(&channel)?,
            pulse: Arc::new(Pulse::new(channel)),
            progress,
        })
    }

    fn lane_for(&mut self, channel: &Channel) -> Result<Arc<Lane>> {
        let name = other_validator(channel, self.signing.key.address()).map(PeerName::of);
        if let Some(lane) = self.lanes.get(&name) {
            return Ok(Arc::clone(lane));
        }
        let lane = Arc::new(Lane::new(
            Arc::clone(&self.signing),
            self.urgent_clients.for_channel(channel)?,
            self.background_clients.for_channel(channel)?,
        ));
        self.lanes.insert(name, Arc::clone(&lane));
        Ok(lane)
    }

    fn keep_only(&mut self, listed: &[Listed]) {
        if self.entries.len() > listed.len() {
            let ids: HashSet<&ChannelId> = listed.iter().map(|channel| &channel.id).collect();
            self.entries.retain(|id, _| ids.contains(id));
            self.lanes.retain(|_, lane| Arc::strong_count(lane) > 1);
        }
    }
}
