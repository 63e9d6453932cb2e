//! Learning what the other nodes of a cluster have changed.

use std::collections::HashMap;
use std::sync::Arc;

use serde_json::value::RawValue;
use tokio::time::Instant;

use super::filters::{FilterSlot, load_filters};
use super::live_channel::Targeting;
use super::{LiveChannel, Sentry};
use crate::http::error::ApiError;
use crate::ledger::log::SpendReader;
use crate::model::time::DAY;
use crate::store::{ChannelNo, ChannelState, Stored, Tx};

/// How far this node has read the list of channels.
pub(super) struct Known {
    pub through: ChannelNo,
    /// Every channel that was registered before this is loaded.
    pub as_of: Instant,
}

pub(super) type SpendReaders = HashMap<ChannelNo, SpendReader>;

impl Sentry {
    /// In a cluster, a channel that is not in memory may have been registered on another node just now.
    pub async fn find_channel(self: &Arc<Self>, id: &str) -> Result<Arc<LiveChannel>, ApiError> {
        if let Ok(live) = self.channel(id) {
            return Ok(live);
        }
        Box::pin(self.load_new_channels()).await?;
        self.channel(id)
    }

    /// Callers that wait together share one query, so a flood of unknown ids costs one at a time.
    pub async fn load_new_channels(self: &Arc<Self>) -> Result<(), ApiError> {
        if self.config.cluster.is_none() {
            return Ok(());
        }
        let asked = Instant::now();
        let mut known = self.known.lock().await;
        if known.as_of <= asked {
            let sentry = Arc::clone(self);
            let after = known.through;
            let as_of = Instant::now();
            *known = Known {
                through: self
                    .ledger
                    .look_up(move |tx| sentry.load_channels(tx, after))
                    .await?,
                as_of,
            };
        }
        Ok(())
    }

    /// Returns the number of the last one.
    pub(super) fn load_channels(&self, tx: &mut Tx<'_>, after: ChannelNo) -> Stored<ChannelNo> {
        let mut last = after;
        for stored in tx.channels_after(after)? {
            let live = LiveChannel::new(stored, &self.config);
            if self.config.channels.spend_variables && live.channel.valid_until >= self.clock.now()
            {
                live.state.lock().spend = SpendReader::default().read(tx, live.no)?;
            }
            load_filters(tx, live.no, &mut live.state.lock().filters)?;
            last = live.no;
            self.keep(live);
        }
        Ok(last)
    }

    /// One that is already in memory stays, since it may have requests in flight.
    pub(super) fn keep(&self, live: LiveChannel) {
        let live = Arc::new(live);
        let mut kept = self
            .channels
            .entry(live.channel.id.clone())
            .or_insert_with(|| Arc::clone(&live));
        if kept.no < live.no {
            *kept = live;
        }
    }

    pub(super) async fn follow_peers(self: Arc<Self>) -> Result<(), ApiError> {
        let began = Instant::now();
        self.ledger.catch_up().await?;
        self.load_new_channels().await?;
        let sentry = Arc::clone(&self);
        let read = move |tx: &mut Tx<'_>| {
            let filter_revisions: HashMap<ChannelNo, i64> =
                tx.filter_revisions()?.into_iter().collect();
            sentry.follow_filters(tx, None, filter_revisions.get(&ChannelNo::OPERATOR))?;
            for stored in tx.channel_states(sentry.clock.now() - DAY)? {
                let Ok(live) = sentry.channel(stored.id.as_str()) else {
                    continue;
                };
                sentry.follow_filters(tx, Some(&live), filter_revisions.get(&live.no))?;
                sentry.follow_channel(tx, &live, stored, began)?;
            }
            Ok(())
        };
        self.ledger.look_up(read).await.map_err(ApiError::from)
    }

    fn follow_filters(
        &self,
        tx: &mut Tx<'_>,
        live: Option<&LiveChannel>,
        revision: Option<&i64>,
    ) -> Stored<()> {
        if revision
            .is_some_and(|revision| *revision > self.with_filter_slot(live, |slot| slot.revision))
        {
            // Compiled outside the lock, since a long list takes a second.
            let mut loaded = FilterSlot::default();
            load_filters(
                tx,
                live.map_or(ChannelNo::OPERATOR, |live| live.no),
                &mut loaded,
            )?;
            self.with_filter_slot(live, |slot| slot.offer(loaded));
        }
        Ok(())
    }

    /// The store knows all but what this node has yet to journal, so the larger spend is the truer.
    fn follow_channel(
        &self,
        tx: &mut Tx<'_>,
        live: &LiveChannel,
        stored: ChannelState,
        began: Instant,
    ) -> Stored<()> {
        if stored.rules_revision > live.state.lock().rules_revision {
            let update = tx
                .updated_rules(live.no)?
                .and_then(|rules| RawValue::from_string(rules).ok());
            let mut state = live.state.lock();
            // An update that this node has journaled since the fold is newer than the store's.
            if let Some(update) = update.filter(|_| state.targeting_set < began) {
                (state.targeting, state.rules_revision) =
                    (Arc::new(Targeting::updated(update)), stored.rules_revision);
            }
        }
        let reads_spend =
            self.config.channels.spend_variables && live.state.lock().targeting.rules.reads_spend;
        let spend = reads_spend
            .then(|| {
                self.spend_readers
                    .lock()
                    .entry(live.no)
                    .or_default()
                    .read(tx, live.no)
            })
            .transpose()?;
        let mut state = live.state.lock();
        spend
            .into_iter()
            .for_each(|spend| state.spend.raise_to(spend));
        state.spend.total = stored.account.spent.max(state.spend.total.clone());
        state.closed |= stored.account.closed;
        state.exhausted = [0, 1].map(|index| state.exhausted[index] || stored.exhausted[index]);
        Ok(())
    }
}
