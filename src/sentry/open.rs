//! Start-up: from the settings to a sentry that is ready.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use ed25519_dalek::SigningKey;
use quick_cache::sync::Cache;
use tokio::time::Instant;

use super::Sentry;
use super::filters::load_filters;
use super::peers::Known;
use crate::admission::captcha::Captcha;
use crate::admission::ceiling::Ceiling;
use crate::admission::geo::Geo;
use crate::admission::shared_windows::SharedWindows;
use crate::admission::wanted::WindowKeys;
use crate::admission::windows::Windows;
use crate::admission::work::Challenges;
use crate::auth::{Authenticator, key};
use crate::clock::Clock;
use crate::config::Config;
use crate::ethereum::node::Node;
use crate::heavy_work::HeavyWork;
use crate::ledger::{self, Ledger};
use crate::metrics::Metrics;
use crate::model::user_agent::UserAgent;
use crate::store::postgres::Sharing;
use crate::store::{self, Access, ChannelNo, Store, Stored};

const PUBLIC_KEY_FACT: &str = "public_key";
const IDENTITY_FACT: &str = "identity";
const KEY_HINT: &str = "put the key back, or set log.allow_key_change if it is lost";
const FOREIGN_WINDOWS_KEPT: usize = 100_000;

/// The store with its journal folded, and the key that its logs are signed with.
pub fn open_store(
    config: &Config,
    clock: &Clock,
    sharing: Sharing,
) -> Result<(Arc<dyn Store>, SigningKey)> {
    let needs_key_file = "key_file: a cluster's nodes share one key; make it with `tollgate key new FILE`, or name the \
                          key.pem of the data folder that you are migrating";
    ensure!(
        config.cluster.is_none() || config.key_file.is_some(),
        needs_key_file
    );
    let store = store::open(config, &config.data_dir, sharing)?;
    let key = signing_key(config, &*store)?;
    ledger::recover(&*store, config, clock).context("cannot fold the journal")?;
    Ok((store, key))
}

/// Another key would break every chain for its readers, so that takes a setting.
fn signing_key(config: &Config, store: &dyn Store) -> Result<SigningKey> {
    let path = config.key_path();
    let is_bound = store.is_shared() || store.transact(Access::Read, |tx| tx.has_aggregates())?;
    let may_change = !is_bound || config.log.allow_key_change;
    let key = if config.key_file.is_some() || path.try_exists()? {
        key::load(&path).context("key_file")?
    } else {
        ensure!(
            may_change,
            "{}, the key that signed these logs, is missing: {KEY_HINT}",
            path.display()
        );
        key::create(&path)?
    };
    let public_key = hex::encode(key.verifying_key());
    // In one transaction, so that of two nodes that start together with different settings, one is refused.
    store.transact(Access::Write, |tx| {
        let recorded = tx.fact(PUBLIC_KEY_FACT)?;
        if recorded.as_ref() != Some(&public_key) {
            ensure!(
                recorded.is_none() || may_change,
                "key_file: {} is not the key that signed these logs: {KEY_HINT}",
                path.display()
            );
            tx.save_fact(PUBLIC_KEY_FACT, &public_key)?;
        }
        if store.is_shared() {
            let own = config
                .identity_with(&key.verifying_key())
                .identity
                .to_string();
            let recorded = tx.fact(IDENTITY_FACT)?.unwrap_or(own.clone());
            ensure!(
                recorded == own,
                "identity: this node is {own}, and the cluster's database belongs to {recorded}"
            );
            tx.save_fact(IDENTITY_FACT, &own)?;
        }
        Ok(())
    })?;
    Ok(key)
}

impl Sentry {
    /// Blocks, so it must not run on a runtime's thread. Nothing is journaled until [`Sentry::start`].
    pub fn open(config: Config, clock: Clock) -> Result<Arc<Self>> {
        let (store, key) = open_store(&config, &clock, Sharing::Node)?;
        Self::on_store(config, clock, store, key)
    }

    pub fn on_store(
        config: Config,
        clock: Clock,
        store: Arc<dyn Store>,
        key: SigningKey,
    ) -> Result<Arc<Self>> {
        let (public_key, now) = (key.verifying_key(), clock.now());
        let identity = config.identity_with(&public_key);
        let shared = config
            .cluster
            .as_ref()
            .and_then(|cluster| Some((cluster, cluster.redis_url.as_ref()?)));
        ensure!(
            shared.is_some() || config.cluster.is_none(),
            "cluster.redis_url: is required in [cluster]"
        );
        let mut sentry = Self {
            ceiling: Ceiling::new(config.limits.requests_per_second),
            authenticator: Authenticator::new(
                identity.identity,
                &config.auth,
                config.ethereum.as_ref(),
            )?,
            node: config.ethereum.as_ref().map(Node::new).transpose()?,
            channels: Default::default(),
            known: Known {
                through: ChannelNo::OPERATOR,
                as_of: Instant::now(),
            }
            .into(),
            spend_readers: Default::default(),
            windows: Windows::new(config.limits.max_windows),
            window_keys: WindowKeys::new(&key::derive_secret(&key, "windows")),
            shared_windows: shared
                .map(|(cluster, url)| SharedWindows::new(cluster, url, public_key.as_bytes()))
                .transpose()?,
            foreign_windows: Cache::new(FOREIGN_WINDOWS_KEPT),
            challenges: Challenges::new(&key::derive_secret(&key, "challenges")),
            captcha: config.captcha.as_ref().map(Captcha::new).transpose()?,
            geo: Geo::open(&config.geo)?,
            operator_filters: Default::default(),
            outcomes: Default::default(),
            metrics: Arc::new(Metrics::new()),
            ledger: Arc::new(Ledger::new(
                Arc::clone(&store),
                key,
                &config,
                clock.clone(),
            )?),
            heavy_work: HeavyWork::new(config.threads),
            identity,
            public_key,
            config,
            clock,
        };
        store.transact(Access::Read, |tx| {
            tx.each_live_window(now, |window| sentry.windows.restore(window, now))?;
            load_filters(tx, ChannelNo::OPERATOR, sentry.operator_filters.get_mut())?;
            sentry.known.get_mut().through = sentry.load_channels(tx, ChannelNo::OPERATOR)?;
            Stored::Ok(())
        })?;
        UserAgent::prepare();
        Ok(Arc::new(sentry))
    }
}
