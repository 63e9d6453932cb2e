//! Following the other nodes of a cluster.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::Instant;

use super::channels::{Channels, LiveChannel, Targeting};
use super::filters::FilterSlot;
use crate::admission::limiter::RedisWindows;
use crate::ledger::log::SpendReader;
use crate::ledger::{Ledger, LedgerError};
use crate::model::time::DAY;
use crate::runtime::clock::Clock;
use crate::runtime::panic::Panic;
use crate::runtime::supervisor::{Supervisor, TurnError};
use crate::store::{ChannelNo, ChannelState, Stored, Tx};

const FOLLOW_INTERVAL: Duration = Duration::from_millis(400);
const REDIS_INTERVAL: Duration = Duration::from_millis(200);
const WINDOW_ROWS_PER_READ: usize = 16;

/// Keeps this node's channels and filters, and Redis, in step with the shared ledger.
pub struct ClusterSync {
    ledger: Arc<Ledger>,
    channels: Arc<Channels>,
    operator_filters: Arc<FilterSlot>,
    redis: Arc<RedisWindows>,
    /// For the channels whose pricing rules read the spend.
    spend_readers: Mutex<HashMap<ChannelNo, SpendReader>>,
    clock: Clock,
}

impl ClusterSync {
    pub fn new(
        ledger: Arc<Ledger>,
        channels: Arc<Channels>,
        operator_filters: Arc<FilterSlot>,
        redis: Arc<RedisWindows>,
        clock: Clock,
    ) -> Self {
        Self {
            ledger,
            channels,
            operator_filters,
            redis,
            spend_readers: Mutex::default(),
            clock,
        }
    }

    /// Connects to Redis, so that the first request finds it ready, and starts following.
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

    /// Reconnects, and fills Redis from the ledger whenever it may have lost something.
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
        self.ledger.catch_up().await?;
        let mut cursor = Some(0);
        while let Some(after) = cursor {
            let now = self.clock.now();
            let read = move |tx: &mut Tx<'_>| tx.windows_after(after, now, WINDOW_ROWS_PER_READ);
            let (windows, last) = self.ledger.scan(read).await?;
            self.redis.fill(&windows, now).await?;
            cursor = last;
        }
        self.redis.mark_filled().await
    }

    /// Takes in all that the other nodes had acknowledged before this call.
    async fn follow(self: Arc<Self>) -> Result<(), LedgerError> {
        let as_of = Instant::now();
        self.ledger.catch_up().await?;
        self.channels.refresh().await?;
        let sync = Arc::clone(&self);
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
            self.operator_filters.load(tx)?;
        }
        for stored in tx.channel_states(self.clock.now() - DAY)? {
            let Some(channel) = self.channels.get(stored.id.as_str()) else {
                continue;
            };
            if is_behind(&channel.filters) {
                channel.filters.load(tx)?;
            }
            self.follow_account(tx, &channel, &stored, as_of)?;
        }
        Ok(())
    }

    /// The channel is never locked during a query, which would hold up its events.
    fn follow_account(
        &self,
        tx: &mut Tx<'_>,
        channel: &LiveChannel,
        stored: &ChannelState,
        as_of: Instant,
    ) -> Stored<()> {
        let known_revision = channel.lock().rules_revision();
        if stored.rules_revision > known_revision
            && let Some(rules) = tx.updated_rules(channel.no)?.and_then(Targeting::stored)
        {
            channel
                .lock()
                .follow_rules(rules, stored.rules_revision, as_of);
        }
        let targeting = channel.lock().snapshot().targeting;
        if channel.tracks_earnings && targeting.rules.reads_spend {
            let mut readers = self.spend_readers.lock();
            let spend = readers
                .entry(channel.no)
                .or_default()
                .read(tx, channel.no)?;
            channel.lock().follow_earnings(spend);
        }
        channel.lock().follow(stored);
        Ok(())
    }
}
