//! The closed demo's network, which is opened three times on the same data.

use std::net::SocketAddr;
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use futures_util::FutureExt;
use tokio::sync::oneshot;
use tokio::task::spawn_blocking;

use crate::auth::key;
use crate::cli::demo::setup::{self, ANY_PORT, url_of};
use crate::cli::runtime::Stop;
use crate::cli::serve::Node;
use crate::client::SentryClient;
use crate::config::Config;
use crate::ethereum::signature::EthereumKey;
use crate::http::Listeners;
use crate::model::identity::{Identity, Spelled};
use crate::runtime::clock::Clock;
use crate::sentry::Sentry;
use crate::store::folder::{DataFolder, FolderInUse};

const UNLOCK_POLL: Duration = Duration::from_millis(10);
const MAX_UNLOCK_POLLS: u32 = 3_000;

/// The network's settings, and its operator's token.
pub struct Network {
    config: Config,
    pub operator_token: String,
}

/// The parts of the network that are to run.
pub enum Parts {
    SentryAlone,
    WithMarket,
    /// The market runs, and so does a worker with this key.
    All(EthereumKey),
}

impl Network {
    /// Makes the key and the settings of a network that everyone reaches at `address`.
    pub fn new(
        folder: &Path,
        address: SocketAddr,
        validator: Identity,
        dns: SocketAddr,
    ) -> Result<Self> {
        let url = url_of(address)?;
        let terms = format!(
            "network = {{ url = '{url}', currency = 'USD', commission = '30%', minimum_payout = '20' }}"
        );
        let mut config = setup::settings(folder, &terms)?;
        if let Some(network) = &mut config.network {
            network.statements_dir = folder.join("statements");
        }
        config.identity = Some(Spelled::checksummed(validator));
        config.market.dns_servers = vec![dns];
        // The whole history comes from one address, within seconds.
        config.limits.requests_per_second = 0;
        let operator = key::uid_of(&key::create(&config.key_path())?.verifying_key());
        let operator_token = setup::random_token()?;
        config.auth.tokens = vec![(operator_token.clone(), operator)];
        Ok(Self {
            config,
            operator_token,
        })
    }

    pub fn bind_any_port(&self) -> Result<Listeners> {
        Listeners::bind("listen", ANY_PORT, &self.config)
    }

    /// Returns the operator's client of the sentry that has these sockets.
    pub fn operator_at(&self, listeners: &Listeners) -> Result<SentryClient> {
        Ok(SentryClient::new(&listeners.url)?.with_token(&self.operator_token))
    }

    /// Opens the network, serves it for as long as `work` takes, and closes it.
    pub async fn serve_during<T>(
        &self,
        parts: Parts,
        clock: Clock,
        listeners: Listeners,
        work: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let (done, stop) = oneshot::channel::<()>();
        let work = async move {
            let result = work.await;
            drop(done);
            Ok(result)
        };
        let served = self.serve(parts, clock, listeners, stop.map(drop).boxed());
        let ((), result) = tokio::try_join!(served, work)?;
        result
    }

    async fn serve(
        &self,
        parts: Parts,
        clock: Clock,
        listeners: Listeners,
        stop: Stop,
    ) -> Result<()> {
        self.wait_for_folder().await;
        let config = self.config.clone();
        let worker = match parts {
            Parts::SentryAlone => {
                let sentry = spawn_blocking(move || Sentry::open(&config, clock)).await??;
                return sentry.serve(listeners, stop).await;
            }
            Parts::WithMarket => None,
            Parts::All(key) => Some((setup::worker_settings(&config), key)),
        };
        let node = spawn_blocking(move || Node::open(config, clock, worker)).await??;
        node.serve(listeners, stop).await
    }

    /// Waits until the data folder is free, since the last tasks of a sentry that has stopped may still hold it.
    async fn wait_for_folder(&self) {
        for _ in 0..MAX_UNLOCK_POLLS {
            if !DataFolder::lock(&self.config.data_dir)
                .is_err_and(|error| error.is::<FolderInUse>())
            {
                return;
            }
            tokio::time::sleep(UNLOCK_POLL).await;
        }
    }
}
