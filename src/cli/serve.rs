//! `tollgate serve`

use std::net::SocketAddr;

use anyhow::Result;
use tokio::task::spawn_blocking;

use super::runtime::{ServiceRuntime, announce, start_logging};
use super::settings::{ServiceArgs, worker_key};
use super::token::sentry_identity;
use super::worker::BackgroundWorker;
use crate::config::{Config, WorkerSettings};
use crate::ethereum::signature::EthereumKey;
use crate::http::Listeners;
use crate::market::{Market, OwnValidator};
use crate::runtime::clock::Clock;
use crate::sentry::Sentry;
use crate::worker::{OwnSentry, Worker};

pub fn run(args: &ServiceArgs) -> Result<()> {
    let config = args.settings.load_with([("listen", &args.listen)])?;
    start_logging(&config.logging);
    for warning in config.network_warnings() {
        tracing::warn!("{warning}");
    }
    let runtime = ServiceRuntime::new(config.threads)?;
    let clock = Clock::guarded(config.clock_settle);
    let worker = match &config.worker {
        Some(settings) => Some((settings.clone(), worker_key(&config, settings)?)),
        None => None,
    };
    let node = Node::open(config.clone(), clock, worker)?;
    runtime.run(async move |stop| {
        let listeners = Listeners::bind("listen", config.listen, &config)?;
        node.serve(listeners, stop).await
    })
}

/// All that one `serve` runs: a sentry, its worker if it has one, and in a closed network its market.
pub struct Node {
    sentry: Sentry,
    config: Config,
    clock: Clock,
    worker: Option<(WorkerSettings, EthereumKey)>,
    market_token: Option<String>,
}

impl Node {
    /// Opens the sentry's store. It blocks, so it must not run on an async runtime's thread.
    pub fn open(
        mut config: Config,
        clock: Clock,
        worker: Option<(WorkerSettings, EthereumKey)>,
    ) -> Result<Self> {
        let market_token = admit_market(&mut config)?;
        Ok(Self {
            sentry: Sentry::open(&config, clock.clone())?,
            config,
            clock,
            worker,
            market_token,
        })
    }

    /// Starts the market and the worker, and serves until `stop`.
    pub async fn serve(self, listeners: Listeners, stop: impl Future<Output = ()>) -> Result<()> {
        let (mut sentry, config) = (self.sentry, self.config);
        if let Some(token) = self.market_token {
            mount_market(&mut sentry, config.clone(), listeners.address, token).await?;
        }
        announce(&listeners, sentry.identity());
        let mut background = None;
        if let Some((settings, key)) = self.worker {
            let own = OwnSentry::new(&settings, listeners.address, config.tls.as_ref())?;
            let (worker, registry) = Worker::new(&settings, key, own, self.clock)?;
            sentry.show_metrics_of_worker(registry);
            background = Some(BackgroundWorker::start(worker)?);
        }
        let end = async move {
            stop.await;
            drop(background);
        };
        sentry.serve(listeners, end).await
    }
}

/// Returns a token with which a closed network's market acts as the validator. It lasts as long as the process.
fn admit_market(config: &mut Config) -> Result<Option<String>> {
    if config.network.is_none() {
        return Ok(None);
    }
    let mut secret = [0; 32];
    getrandom::fill(&mut secret)?;
    let token = hex::encode(secret);
    let validator = sentry_identity(config)?.identity;
    config.auth.tokens.push((token.clone(), validator));
    Ok(Some(token))
}

async fn mount_market(
    sentry: &mut Sentry,
    config: Config,
    address: SocketAddr,
    token: String,
) -> Result<()> {
    let Some(network) = &config.network else {
        return Ok(());
    };
    let own = OwnValidator {
        public_url: network.url.clone(),
        address,
        tls: config.tls.clone(),
        token,
    };
    let (frontend, store) = sentry.shared();
    let market =
        spawn_blocking(move || Market::open_beside(&config, frontend, &store, own)).await??;
    let (routes, tasks) = market.start_beside();
    sentry.mount_market(routes, tasks);
    Ok(())
}
