//! The market: it watches validators' campaigns, keeps publishers' slots, and matches the two.

mod blocking;
mod campaigns;
mod delivery;
mod demand;
mod error;
mod html;
mod inventory;
mod parts;
mod plans;
mod records;
mod routes;
pub mod sites;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
use ed25519_dalek::SigningKey;

pub use self::campaigns::OwnValidator;
use self::campaigns::Validators;
use self::parts::Parts;
use self::records::Records;
use self::sites::Sites;
use crate::auth::key;
use crate::config::{Config, MarketSettings};
use crate::http::frontend::Frontend;
use crate::http::{Listeners, Mounted};
use crate::model::identity::Spelled;
use crate::runtime::clock::Clock;
use crate::runtime::metrics::Metrics;
use crate::runtime::supervisor::Supervisor;
use crate::store::folder::create_private;
use crate::store::postgres::Sharing;
use crate::store::sqlite::beside::ledger_file;
use crate::store::{self, Access, Store};

/// A market that is ready to serve.
pub struct Market(Arc<Parts>);

impl Market {
    /// Opens the store, and builds the parts. It blocks, so it must not run on a runtime's thread.
    pub fn open(config: &Config, clock: Clock) -> Result<Self> {
        let store = store::open(config, &folder(config), Sharing::Node)?;
        let frontend = Frontend::new(
            config,
            own_key(config)?.verifying_key(),
            clock,
            Metrics::new().into(),
            None,
        )?;
        let validators = Validators::listed_in(&config.market)?;
        Ok(Self(Arc::new(Parts::build(
            config, frontend, &store, validators,
        )?)))
    }

    /// Opens a closed network's market, which shares its sentry's frontend and store. It blocks, like [`Self::open`].
    pub fn open_beside(
        config: &Config,
        frontend: Arc<Frontend>,
        store: &Arc<dyn Store>,
        sentry: OwnValidator,
    ) -> Result<Self> {
        take_over_records(config, &**store).context("cannot take over the market's folder")?;
        let validators = Validators::only(sentry, &config.market)?;
        Ok(Self(Arc::new(Parts::build(
            config, frontend, store, validators,
        )?)))
    }

    /// Starts the market's tasks, and returns them with its routes, for a sentry to serve.
    pub fn start_beside(self) -> (Mounted, Supervisor) {
        let tasks = self.0.start();
        let router = routes::router(&self.0);
        let service = self.0;
        (Mounted { service, router }, tasks)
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
        self.0.frontend.start(&mut tasks);
        Ok(listeners
            .serve(&self.0, router, shutdown, tasks.first_death())
            .await?)
    }
}

/// Opens the sites in a market's store, for a command that may run while the market is running.
pub fn open_sites(store: &Arc<dyn Store>, settings: &MarketSettings) -> Result<Sites> {
    Sites::new(Arc::new(Records::new(store)?), settings, Clock::system())
}

/// Returns the market's data folder. A closed network's market uses the sentry's own.
pub fn folder(config: &Config) -> PathBuf {
    match config.network {
        Some(_) => config.data_dir.clone(),
        None => own_folder(config),
    }
}

/// Returns an open network's market's folder. It is inside the sentry's, so that both services can use the same settings.
fn own_folder(config: &Config) -> PathBuf {
    config.data_dir.join("market")
}

/// Copies the records of the market that ran before the network was closed, so that its slots and images live on.
fn take_over_records(config: &Config, store: &dyn Store) -> Result<()> {
    let folder = own_folder(config);
    if config.cluster.is_some() || !ledger_file(&folder).exists() {
        return Ok(());
    }
    store.transact(Access::Write, |target| {
        if !target.has_market_records()? {
            let source = store::open(config, &folder, Sharing::Alone)?;
            source.begin(Access::Read)?.copy_market_into(target)?;
        }
        Ok(())
    })
}

/// Loads the market's key, or creates one. The market signs nothing, but the key gives it an identity that tokens can
/// name, and lets its operator make an admin's token.
fn own_key(config: &Config) -> Result<SigningKey> {
    let path = config.key_path();
    if config.key_file.is_some() || path.try_exists()? {
        return key::load(&path).context("key_file");
    }
    create_private(&config.data_dir).context("data_dir")?;
    key::create(&path)
}
