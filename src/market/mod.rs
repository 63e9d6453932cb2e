//! The market: it watches validators' campaigns, keeps publishers' slots, and matches the two.

pub mod campaigns;
mod demand;
mod error;
mod html;
pub mod inventory;
mod parts;
mod records;
pub mod sites;

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
use ed25519_dalek::SigningKey;

pub use self::parts::Parts as Market;
use self::records::Records;
use self::sites::Sites;
use crate::auth::key;
use crate::config::{Config, MarketSettings};
use crate::http::frontend::Frontend;
use crate::runtime::clock::Clock;
use crate::store::postgres::Sharing;
use crate::store::{self, Store};

pub fn open(config: &Config, clock: Clock) -> Result<Arc<Market>> {
    let store = store::open(config, &folder(config), Sharing::Node)?;
    let frontend = Frontend::new(config, own_key(config)?.verifying_key(), clock)?;
    Ok(Arc::new(Market::build(config, frontend, &store)?))
}

/// The sites of a market's store, for a command that works beside the market.
pub fn open_sites(store: &Arc<dyn Store>, settings: &MarketSettings) -> Result<Sites> {
    Sites::new(Arc::new(Records::new(store)?), settings, Clock::system())
}

/// The market's data folder. It is inside the sentry's, so that both can run on the same settings.
pub fn folder(config: &Config) -> PathBuf {
    config.data_dir.join("market")
}

/// The market signs nothing. The key gives it an identity for tokens to name, and its operator an admin's token.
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
