//! The open demo's services: two validators with their workers, and a market.

use std::net::SocketAddr;

use anyhow::Result;
use tokio::task::spawn_blocking;

use crate::cli::demo::setup::{ANY_PORT, worker_settings};
use crate::cli::worker::BackgroundWorker;
use crate::config::Config;
use crate::ethereum::signature::EthereumKey;
use crate::http::Listeners;
use crate::market::Market;
use crate::model::identity::Spelled;
use crate::model::url::HttpUrl;
use crate::runtime::clock::Clock;
use crate::sentry::Sentry;
use crate::worker::{OwnSentry, Worker};

/// One of the demo's validators: a sentry, its bound sockets, and its worker.
pub struct Validator {
    pub sentry: Sentry,
    pub listeners: Listeners,
    worker: Worker,
}

impl Validator {
    pub async fn open(
        shared: &Config,
        name: &str,
        key: EthereumKey,
        address: SocketAddr,
    ) -> Result<Self> {
        let config = Config {
            data_dir: shared.data_dir.join(name),
            identity: Some(Spelled::checksummed(key.address())),
            ..shared.clone()
        };
        let listeners = Listeners::bind("listen", address, &config)?;
        let clock = Clock::guarded(config.clock_settle);
        let settings = worker_settings(&config);
        let own = OwnSentry::new(&settings, listeners.address, None)?;
        let (worker, _) = Worker::new(&settings, key, own, clock.clone())?;
        let sentry = spawn_blocking(move || Sentry::open(&config, clock)).await??;
        Ok(Self {
            sentry,
            listeners,
            worker,
        })
    }

    pub async fn serve(self, stop: impl Future<Output = ()>) -> Result<()> {
        let background = BackgroundWorker::start(self.worker)?;
        let end = async move {
            stop.await;
            drop(background);
        };
        self.sentry.serve(self.listeners, end).await
    }
}

/// Opens a market that watches the validator at this URL, and binds its socket.
pub async fn open_market(shared: &Config, validator: HttpUrl) -> Result<(Market, Listeners)> {
    let mut config = shared.clone();
    config.market.validators = vec![validator];
    let listeners = Listeners::bind("listen", ANY_PORT, &config)?;
    let market = spawn_blocking(move || Market::open(&config, Clock::guarded(config.clock_settle)))
        .await??;
    Ok((market, listeners))
}
