//! Keeping this node up to date with the other nodes of a cluster.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::{Instant, sleep};

use super::channels::{Channels, LiveChannel, Targeting};
use super::filter_slot::FilterSlot;
use super::networks::NetworkStore;
use crate::admission::limiter::RedisWindows;
use crate::ledger::log::SpendReader;
use crate::ledger::{Ledger, LedgerError};
use crate::model::time::DAY;
use crate::runtime::clock::Clock;
use crate::runtime::health::Health;
use crate::runtime::panic::Panic;
use crate::runtime::set_aside::SetAside;
use crate::runtime::supervisor::{PeriodicTaskError, Supervisor};
use crate::store::{ChannelNo, ChannelState, StoreError, Stored, Tx};

const FOLLOW_INTERVAL: Duration = Duration::from_millis(400);
const IN_FLIGHT_GRACE: Duration = Duration::from_millis(200);
const REDIS_INTERVAL: Duration = Duration::from_millis(200);
/// A node is not ready if its last successful sync began longer ago than this.
const MAX_LAG: Duration = Duration::from_secs(30);

/// Keeps this node's channels and filters, and Redis, in step with the shared ledger.
pub struct ClusterSync {
    ledger: Arc<Ledger>,
    channels: Arc<Channels>,
    operator_filters: Arc<FilterSlot>,
    networks: Arc<NetworkStore>,
    redis: Arc<RedisWindows>,
    /// An incremental reader of the spend for each channel whose pricing rules read it.
    spend_readers: Mutex<HashMap<ChannelNo, SpendReader>>,
    health: Health,
    /// This node has applied everything that the other nodes acknowledged before this instant.
    followed_at: Mutex<Instant>,
    set_aside: SetAside,
    clock: Clock,
}

impl ClusterSync {
    pub fn new(
        ledger: Arc<Ledger>,
        channels: Arc<Channels>,
        operator_filters: Arc<FilterSlot>,
        networks: Arc<NetworkStore>,
        redis: Arc<RedisWindows>,
        set_aside: SetAside,
        clock: Clock,
    ) -> Self {
        Self {
            ledger,
            channels,
            operator_filters,
            networks,
            redis,
            spend_readers: Mutex::default(),
            health: Health::new("following the other nodes"),
            followed_at: Instant::now().into(),
            set_aside,
            clock,
        }
    }

    /// Connects to Redis, so that the first request finds it ready, and starts the background tasks that sync.
    pub async fn start(self: &Arc<Self>, supervisor: &mut Supervisor) -> Result<(), Panic> {
        Arc::clone(self).reconnect_and_refill().await?;
        supervisor.every(
            "the refill of Redis",
            REDIS_INTERVAL,
            self,
            Self::reconnect_and_refill,
        );
        supervisor.every(
            "following the other nodes",
            FOLLOW_INTERVAL,
            self,
            Self::follow,
        );
        Ok(())
    }

    /// Whether this node is up to date with what the other nodes have done, such as closing a channel.
    pub fn is_following(&self) -> bool {
        self.health.is_good() && self.followed_at.lock().elapsed() < MAX_LAG
    }

    /// Reconnects to Redis, and refills it with the ledger's windows whenever it may have lost data.
    async fn reconnect_and_refill(self: Arc<Self>) -> Result<(), Panic> {
        let Ok(true) = self.redis.reconnect().await else {
            return Ok(());
        };
        let Err(error) = self.refill().await else {
            return Ok(());
        };
        self.redis.filling_failed();
        match error.downcast().ok().and_then(LedgerError::into_panic) {
            Some(panic) => Err(panic),
            None => Ok(()),
        }
    }

    async fn refill(&self) -> anyhow::Result<()> {
        let servers = self.redis.begin_filling().await?;
        let through = self.fill_after(0).await?;
        // Windows that the previous Redis server granted may still have been on their way to the journal.
        sleep(IN_FLIGHT_GRACE).await;
        self.fill_after(through).await?;
        self.redis.mark_filled(&servers).await
    }

    /// Copies the windows of the stored rows after `after` into Redis, and returns the id of the last row.
    async fn fill_after(&self, mut after: i64) -> anyhow::Result<i64> {
        self.ledger.catch_up().await?;
        loop {
            let now = self.clock.now();
            let set_aside = self.set_aside.clone();
            let read = move |tx: &mut Tx<'_>| tx.windows_after(after, now, &set_aside);
            let (batch, Some(last)) = self.ledger.look_up(read).await? else {
                return Ok(after);
            };
            self.redis.fill(batch.windows(), now).await?;
            after = last;
        }
    }

    async fn follow(self: Arc<Self>) -> Result<(), LedgerError> {
        let as_of = Instant::now();
        let followed = self.catch_up(as_of).await;
        self.health.note(&followed);
        followed?;
        *self.followed_at.lock() = as_of;
        Ok(())
    }

    /// Applies everything that the other nodes had acknowledged before `as_of`.
    async fn catch_up(self: &Arc<Self>, as_of: Instant) -> Result<(), LedgerError> {
        self.ledger.catch_up().await?;
        self.channels.refresh().await?;
        // Named lists are refreshed before the filter documents that may refer to them.
        self.networks.refresh().await?;
        let sync = Arc::clone(self);
        self.ledger
            .look_up(move |tx| sync.read_changes(tx, as_of))
            .await
    }

    fn read_changes(&self, tx: &mut Tx<'_>, as_of: Instant) -> Stored<()> {
        let revisions: HashMap<ChannelNo, i64> = tx.filter_revisions()?.into_iter().collect();
        let is_behind = |slot: &FilterSlot| {
            let stored = revisions.get(&slot.owner());
            stored.is_some_and(|stored| *stored > slot.revision())
        };
        if is_behind(&self.operator_filters) {
            self.operator_filters.load(tx, &self.set_aside)?;
        }
        for stored in tx.channel_states(self.clock.now() - DAY)? {
            let Some(channel) = self.channels.get(stored.id.as_str()) else {
                continue;
            };
            if is_behind(&channel.filters) && !channel.is_long_expired(self.clock.now()) {
                channel.filters.load(tx, &self.set_aside)?;
            }
            match self.update_funds(tx, &channel, &stored, as_of) {
                Err(StoreError::Damaged(cause)) => {
                    self.set_aside.add("earnings", &stored.id, cause)
                }
                followed => followed?,
            }
        }
        Ok(())
    }

    /// Updates a channel's funds from the store. The channel's lock is never held during a query, because that would
    /// block its events.
    fn update_funds(
        &self,
        tx: &mut Tx<'_>,
        channel: &LiveChannel,
        stored: &ChannelState,
        as_of: Instant,
    ) -> Stored<()> {
        channel.lock().merge_stored(stored);
        let known_revision = channel.lock().rules_revision();
        if stored.rules_revision > known_revision
            && let Some(rules) = tx.updated_rules(channel.no)?.and_then(Targeting::stored)
        {
            channel
                .lock()
                .merge_stored_rules(rules, stored.rules_revision, as_of);
        }
        let targeting = channel.lock().snapshot().targeting;
        if channel.tracks_earnings && targeting.rules.reads_spend {
            let mut readers = self.spend_readers.lock();
            let spend = readers
                .entry(channel.no)
                .or_default()
                .read(tx, channel.no)?;
            channel.lock().merge_stored_earnings(spend);
        }
        Ok(())
    }
}
