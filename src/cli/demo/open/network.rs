//! The demo's services: two validators with their workers, and a market.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use tokio::task::spawn_blocking;

use crate::cli::worker::BackgroundWorker;
use crate::config::{Config, Thresholds, WorkerSettings};
use crate::ethereum::signature::EthereumKey;
use crate::http::Listeners;
use crate::market::Market;
use crate::model::identity::Spelled;
use crate::model::time::{MINUTE, SECOND};
use crate::model::url::HttpUrl;
use crate::runtime::clock::Clock;
use crate::sentry::Sentry;
use crate::worker::{OwnSentry, Worker};

const SETTINGS: &str = "filters.allow_local_referrers = true
proxy = { trusted = ['127.0.0.1'], country_header = 'cf-ipcountry' }
market = { poll_interval_ms = 500, allow_private_hosts = true }";
const WORKER_INTERVAL: Duration = SECOND;

/// The address to bind for any free port on loopback.
pub const ANY_PORT: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 0);

/// Returns the settings that all three services share, with their data in `folder`.
pub fn settings(folder: &Path) -> Result<Config> {
    let mut config = Config::from_toml(SETTINGS)?;
    config.data_dir = folder.to_owned();
    Ok(config)
}

/// Returns a new key, which is never stored and so lasts only as long as the demo.
pub fn random_key() -> Result<EthereumKey> {
    let mut secret = [0; 32];
    getrandom::fill(&mut secret)?;
    EthereumKey::from_secret(&secret).context("the random bytes are no key")
}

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
        let settings = WorkerSettings {
            // The worker is handed its key directly, so there is no keystore file.
            keystore: PathBuf::new(),
            password_file: None,
            sentry_url: None,
            interval: WORKER_INTERVAL,
            heartbeat: MINUTE,
            thresholds: Thresholds::default(),
            allow_private_hosts: true,
        };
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
