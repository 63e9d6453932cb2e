//! The worker: it turns its sentry's log into balances that both validators have signed.
//!
//! `roster` finds the duties that are due, `lane` runs them, and `validator` is one step of one channel.

mod accounting;
mod books;
mod catch_up;
mod clients;
mod delivery;
mod duties;
mod errors;
mod floor;
mod heartbeat;
mod lane;
mod listing;
mod messages;
mod metrics;
mod progress;
mod repair;
mod rest;
mod roster;
#[cfg(test)]
mod tests;
mod transports;
mod validator;
mod verdict;

use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::Result;
use prometheus_client::registry::Registry;
use reqwest::Client;
use tokio::task::{JoinError, JoinSet};
use tokio::time::{MissedTickBehavior, interval};

use self::clients::Clients;
use self::duties::Tick;
use self::errors::report;
use self::metrics::Metrics;
pub use self::repair::Repair;
use self::roster::Roster;
use self::transports::{OWN_TIMEOUT, TokenMaker};
use self::validator::Signing;
pub use self::validator::by_hand::Review;
use crate::config::{Tls, WorkerSettings};
use crate::ethereum::signature::EthereumKey;
use crate::model::channel::ChannelId;
use crate::model::url::HttpUrl;
use crate::net::outbound;
use crate::runtime::clock::Clock;
use crate::runtime::health::Health;

/// The URL of the worker's own sentry, and an HTTP client for it.
pub struct OwnSentry(HttpUrl, Client);

impl OwnSentry {
    /// Chooses the sentry that `worker.sentry_url` names, or else the local sentry that listens on `address`.
    pub fn new(settings: &WorkerSettings, address: SocketAddr, tls: Option<&Tls>) -> Result<Self> {
        let (url, client) = match &settings.sentry_url {
            Some(url) => (url.clone(), outbound::client(OWN_TIMEOUT, url)?),
            None => outbound::own_sentry(OWN_TIMEOUT, address, tls)?,
        };
        Ok(Self(url, client))
    }
}

/// A validator's worker.
pub struct Worker {
    settings: WorkerSettings,
    signing: Arc<Signing>,
    /// The clients for listing channels. They are separate so that a tick never waits behind the calls of its duties.
    clients: Clients,
    roster: Roster,
    tasks: JoinSet<Result<()>>,
    metrics: Metrics,
    clock: Clock,
}

impl Worker {
    /// Creates the worker, and the registry of its metrics.
    pub fn new(
        settings: &WorkerSettings,
        key: EthereumKey,
        OwnSentry(url, client): OwnSentry,
        clock: Clock,
    ) -> Result<(Self, Registry)> {
        let (metrics, registry) = Metrics::new();
        let tokens = TokenMaker {
            key: key.into(),
            clock: clock.clone(),
        };
        let signing = Arc::new(Signing {
            key: Arc::clone(&tokens.key),
            thresholds: settings.thresholds,
            rejections: metrics.rejections.clone(),
        });
        let clients = || {
            Clients::new(
                url.clone(),
                client.clone(),
                tokens.clone(),
                settings.allow_private_hosts,
            )
        };
        let worker = Self {
            settings: settings.clone(),
            roster: Roster::new(Arc::clone(&signing), clients()?, clients()?),
            clients: clients()?,
            tasks: JoinSet::new(),
            signing,
            metrics,
            clock,
        };
        Ok((worker, registry))
    }

    /// Starts the duties that are due once every `worker.interval_ms`, for ever. The future is safe to cancel.
    pub async fn run(mut self) {
        let health = Health::new("the worker's own sentry");
        let mut ticks = interval(self.settings.interval);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                _ = ticks.tick() => health.note(&self.tick().await.map_err(|error| format!("{error:#}"))),
                Some(ended) = self.tasks.join_next() => {
                    if let Some(outage) = report_task(ended) {
                        health.note(&Err::<(), _>(format!("{outage:#}")));
                    }
                }
            }
        }
    }

    /// Starts the duties that are due now, and waits for them. This fails only if the worker's own sentry does.
    pub async fn run_once(mut self) -> Result<()> {
        self.tick().await?;
        let mut outage = None;
        while let Some(ended) = self.tasks.join_next().await {
            outage = report_task(ended).or(outage);
        }
        outage.map_or(Ok(()), Err)
    }

    /// Opens one channel for an operator's command.
    pub async fn repair(self, id: &ChannelId) -> Result<Repair> {
        Repair::open(id, self.signing, self.clients).await
    }

    async fn tick(&mut self) -> Result<()> {
        let started = self.start_duties().await;
        self.metrics.sentry_up.set(started.is_ok().into());
        self.metrics.show(&self.roster.progress(), self.clock.now());
        started
    }

    async fn start_duties(&mut self) -> Result<()> {
        let log_key = self.clients.own.public_key().await?;
        let listed = self
            .roster
            .refresh(&self.clients.own, self.clock.now())
            .await?;
        let tick = Tick {
            now: self.clock.now(),
            interval: self.settings.interval,
            heartbeat: self.settings.heartbeat,
            log_key,
        };
        self.roster.start_duties(listed, tick, &mut self.tasks);
        Ok(())
    }
}

/// Reports a duty's end as [`report`] does, and its panic as a failure.
fn report_task(ended: Result<Result<()>, JoinError>) -> Option<anyhow::Error> {
    report(ended.unwrap_or_else(|panic| Err(panic.into())))
}
