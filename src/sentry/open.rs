//! Start-up: from the data folder to a sentry that is ready.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use dashmap::DashMap;
use ed25519_dalek::SigningKey;
use tokio::sync::Semaphore;

use super::filters::{FilterSlot, load_filters};
use super::{LiveChannel, Sentry};
use crate::admission::captcha::Captcha;
use crate::admission::ceiling::Ceiling;
use crate::admission::geo::Geo;
use crate::admission::wanted::WindowKeys;
use crate::admission::windows::Windows;
use crate::admission::work::Challenges;
use crate::auth::{Authenticator, key};
use crate::clock::Clock;
use crate::config::Config;
use crate::ethereum::node::Node;
use crate::ledger::{self, Ledger};
use crate::model::user_agent::UserAgent;
use crate::store::folder::DataFolder;
use crate::store::sqlite::Sqlite;
use crate::store::{Access, ChannelNo, Store, Stored};

const PUBLIC_KEY_FACT: &str = "public_key";

/// The store with its journal folded, and the key that its logs are signed with.
pub fn open_store(config: &Config, clock: &Clock) -> Result<(Arc<dyn Store>, SigningKey)> {
    let store: Arc<dyn Store> = Arc::new(Sqlite::open(DataFolder::lock(&config.data_dir)?)?);
    let key = signing_key(config, &*store)?;
    ledger::recover(&*store, config, clock)
        .with_context(|| format!("cannot recover {}", config.data_dir.display()))?;
    Ok((store, key))
}

/// Another key would break every chain for its readers, so that takes a setting.
fn signing_key(config: &Config, store: &dyn Store) -> Result<SigningKey> {
    let path = config.key_path();
    let (recorded, has_signed) =
        store.transact(Access::Read, |tx| Stored::Ok((tx.fact(PUBLIC_KEY_FACT)?, tx.has_aggregates()?)))?;
    let may_change = !has_signed || config.log.allow_key_change;
    let hint = "put the key back, or set log.allow_key_change if it is lost";
    let key = if config.key_file.is_some() || path.try_exists()? {
        key::load(&path).context("key_file")?
    } else {
        ensure!(may_change, "{}, the key that signed these logs, is missing: {hint}", path.display());
        key::create(&path)?
    };
    let public_key = hex::encode(key.verifying_key());
    if recorded.as_ref() != Some(&public_key) {
        ensure!(may_change, "{} is not the key that signed these logs: {hint}", path.display());
        store.transact(Access::Write, |tx| tx.save_fact(PUBLIC_KEY_FACT, &public_key))?;
    }
    Ok(key)
}

impl Sentry {
    /// Blocks. Nothing is journaled until [`Sentry::start`].
    pub fn open(config: Config, clock: Clock) -> Result<Arc<Self>> {
        let (store, key) = open_store(&config, &clock)?;
        Self::on_store(config, clock, store, key)
    }

    pub fn on_store(
        config: Config,
        clock: Clock,
        store: Arc<dyn Store>,
        key: SigningKey,
    ) -> Result<Arc<Self>> {
        let mut windows = Windows::new(config.limits.max_windows);
        let mut operator_filters = FilterSlot::default();
        let channels = store.transact(Access::Read, |tx| {
            let now = clock.now();
            tx.each_live_window(now, |window| windows.restore(window, now))?;
            let channels = DashMap::default();
            for stored in tx.channels()? {
                let live = LiveChannel::new(stored, &config);
                if config.channels.spend_variables && live.channel.valid_until >= clock.now() {
                    live.state.lock().spend = ledger::log::spend(tx, live.no)?;
                }
                load_filters(tx, live.no, &mut live.state.lock().filters)?;
                channels.insert(live.channel.id.clone(), Arc::new(live));
            }
            load_filters(tx, ChannelNo::OPERATOR, &mut operator_filters)?;
            Stored::Ok(channels)
        })?;
        UserAgent::prepare();
        let public_key = key.verifying_key();
        let identity = config.identity.clone().unwrap_or_else(|| key::uid_of(&public_key).into());
        Ok(Arc::new(Self {
            window_keys: WindowKeys::new(&key::derive_secret(&key, "windows")),
            challenges: Challenges::new(&key::derive_secret(&key, "challenges")),
            captcha: config.captcha.as_ref().map(Captcha::new).transpose()?,
            geo: Geo::open(&config.geo)?,
            operator_filters: operator_filters.into(),
            outcomes: Default::default(),
            ceiling: Ceiling::new(config.limits.requests_per_second),
            authenticator: Authenticator::new(identity.identity, &config.auth, config.ethereum.as_ref())?,
            node: config.ethereum.as_ref().map(Node::new).transpose()?,
            ledger: Arc::new(Ledger::new(store, key, &config, clock.clone())?),
            heavy_work: Arc::new(Semaphore::new(config.threads + 1)),
            channels,
            windows,
            identity,
            public_key,
            config,
            clock,
        }))
    }
}
