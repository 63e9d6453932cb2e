//! The sentry: it takes events, and serves their log, validators' messages and analytics.
//!
//! `ingest` is the path that an event takes, `routes` lists every route, and `parts` shows which part uses which.

mod analytics;
mod balance;
mod channels;
mod cluster;
mod conversions;
mod dashboard;
mod explain;
mod filter_slot;
mod filters;
mod heartbeats;
mod history;
mod ingest;
mod intake;
mod log;
mod messages;
mod networks;
mod outcomes;
mod parts;
mod policy;
mod post;
mod progress;
mod public_limits;
mod retirement;
mod routes;
mod signing;
mod statements;
mod submission;
mod summary;
mod tasks;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use bytes::Bytes;
use prometheus_client::registry::Registry;

use self::parts::Parts;
use self::routes::SentryRoutes;
use self::tasks::Tasks;
use crate::auth::key;
use crate::config::Config;
use crate::http::frontend::Frontend;
use crate::http::{Listeners, Mounted};
use crate::ledger::open_store;
use crate::model::identity::Spelled;
use crate::runtime::clock::Clock;
use crate::runtime::supervisor::Supervisor;
use crate::store::Store;
use crate::store::postgres::Sharing;

/// A sentry that is ready to serve.
pub struct Sentry {
    parts: Arc<Parts>,
    seal_interval: Duration,
    /// The tasks of a closed network's market.
    market_tasks: Supervisor,
}

impl Sentry {
    /// Opens the store, recovers the journal, and builds the parts. It blocks, so it must not run on an async runtime's
    /// thread.
    pub fn open(config: &Config, clock: Clock) -> Result<Self> {
        let (store, key) = open_store(config, &clock, Sharing::Node)?;
        let parts = Parts::build(config, clock, store, &key)?;
        Ok(Self {
            market_tasks: Supervisor::new(&parts.frontend.liveness),
            parts: Arc::new(parts),
            seal_interval: config.log.seal_interval,
        })
    }

    pub fn identity(&self) -> &Spelled {
        &self.parts.frontend.identity
    }

    /// Returns what a closed network's market shares with the sentry.
    pub fn shared(&self) -> (Arc<Frontend>, Arc<dyn Store>) {
        (Arc::clone(&self.parts.frontend), self.parts.ledger.store())
    }

    /// Serves a market under `/market`, for as long as its tasks live.
    pub fn mount_market(&mut self, market: Mounted, tasks: Supervisor) {
        let _ = self.parts.market.set(market);
        self.market_tasks = tasks;
    }

    /// Adds a worker's metrics to those that the sentry serves.
    pub fn show_metrics_of_worker(&self, registry: Registry) {
        let _ = self.parts.frontend.metrics.of_worker.set(registry);
    }

    /// Registers a channel, as an admin would.
    pub async fn register(&self, channel: Bytes) -> Result<()> {
        let admin = key::uid_of(&self.parts.frontend.public_key);
        self.parts.channels.register(channel, Some(admin)).await?;
        Ok(())
    }

    /// Serves until `shutdown`, or until a background task dies, which is an error. Either way it
    /// first finishes the requests in flight.
    pub async fn serve(
        mut self,
        listeners: Listeners,
        shutdown: impl Future<Output = ()>,
    ) -> Result<()> {
        let routes = SentryRoutes::new(&self.parts);
        let mut tasks = Tasks::start(&self.parts, self.seal_interval).await?;
        let death = async {
            tokio::select! {
                death = tasks.first_death() => death,
                death = self.market_tasks.first_death() => death,
            }
        };
        let served = listeners.serve(&self.parts, routes, shutdown, death).await;
        self.market_tasks.cancel().await;
        let stopped = tasks.stop().await;
        served?;
        Ok(stopped?)
    }
}
