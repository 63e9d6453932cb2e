//! The market: it watches validators' campaigns, keeps publishers' slots, and matches the two.

mod campaigns;
mod demand;
mod error;
mod html;
mod inventory;
mod parts;
mod records;
mod routes;
pub mod sites;

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
use ed25519_dalek::SigningKey;

use self::parts::Parts;
use self::records::Records;
use self::sites::Sites;
use crate::auth::key;
use crate::config::{Config, MarketSettings};
use crate::http::Listeners;
use crate::http::frontend::Frontend;
use crate::model::identity::Spelled;
use crate::runtime::clock::Clock;
use crate::store::postgres::Sharing;
use crate::store::{self, Store};

/// A market that is ready to serve.
pub struct Market(Arc<Parts>);

impl Market {
    /// Opens the store, and builds the parts. It blocks, so it must not run on a runtime's thread.
    pub fn open(config: &Config, clock: Clock) -> Result<Self> {
        let store = store::open(config, &folder(config), Sharing::Node)?;
        let frontend = Frontend::new(config, own_key(config)?.verifying_key(), clock)?;
        Ok(Self(Arc::new(Parts::build(config, frontend, &store)?)))
    }

    pub fn identity(&self) -> &Spelled {
        &self.0.frontend.identity
    }

    /// Serves until `shutdown`, or until a background task dies, which is an error. Either way it
    /// first finishes the requests in flight.
    pub async fn serve(
        self,
        listeners: Listeners,
        shutdown: impl Future<Output = ()>,
    ) -> Result<()> {
        let router = routes::router(&self.0);
        let mut tasks = self.0.start();
        Ok(listeners
            .serve(&self.0, router, shutdown, tasks.first_death())
            .await?)
    }
}

/// Opens the sites in a market's store, for a command that may run while the market is running.
pub fn open_sites(store: &Arc<dyn Store>, settings: &MarketSettings) -> Result<Sites> {
    Sites::new(Arc::new(Records::new(store)?), settings, Clock::system())
}

/// Returns the market's data folder. It is inside the sentry's, so that both services can use the same settings.
pub fn folder(config: &Config) -> PathBuf {
    config.data_dir.join("market")
}

/// Loads the market's key, or creates one. The market signs nothing, but the key gives it an identity that tokens can
/// name, and lets its operator make an admin's token.
fn own_key(config: &Config) -> Result<SigningKey> {
    let path = config.key_path();
    if config.key_file.is_some() || path.try_exists()? {
        return key::load(&path).context("key_file");
    }
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(&config.data_dir)
        .context("data_dir")?;
    key::create(&path)
}
