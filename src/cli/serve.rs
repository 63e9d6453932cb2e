//! `tollgate serve`

use std::net::SocketAddr;

use anyhow::Result;
use tokio::task::spawn_blocking;

use super::runtime::{ServiceRuntime, announce, start_logging};
use super::settings::{ServiceArgs, worker_key};
use super::token::sentry_identity;
use super::worker::BackgroundWorker;
use crate::config::Config;
use crate::http::Listeners;
use crate::market::{Market, OwnValidator};
use crate::runtime::clock::Clock;
use crate::sentry::Sentry;
use crate::worker::{OwnSentry, Worker};

pub fn run(args: &ServiceArgs) -> Result<()> {
    let mut config = args.settings.load_with([("listen", &args.listen)])?;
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
    let market_token = admit_market(&mut config)?;
    let mut sentry = Sentry::open(&config, clock.clone())?;
    runtime.run(async move |stop| {
        let listeners = Listeners::bind("listen", config.listen, &config)?;
        if let Some(token) = market_token {
            mount_market(&mut sentry, config.clone(), listeners.address, token).await?;
        }
        announce(&listeners, sentry.identity());
        let mut background = None;
        if let Some((settings, key)) = worker {
            let own = OwnSentry::new(&settings, listeners.address, config.tls.as_ref())?;
            let (worker, registry) = Worker::new(&settings, key, own, clock)?;
            sentry.show_metrics_of_worker(registry);
            background = Some(BackgroundWorker::start(worker)?);
        }
        let end = async move {
            stop.await;
            drop(background);
        };
        sentry.serve(listeners, end).await
    })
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
