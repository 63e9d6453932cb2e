//! Start-up: from the settings to a sentry that is ready.

use std::sync::Arc;

use anyhow::{Result, ensure};
use ed25519_dalek::SigningKey;
use quick_cache::sync::Cache;
use tokio::time::Instant;

use super::Sentry;
use super::filters::load_filters;
use super::peers::Known;
use crate::admission::captcha::Captcha;
use crate::admission::geo::Geo;
use crate::admission::shared_windows::SharedWindows;
use crate::admission::wanted::WindowKeys;
use crate::admission::windows::Windows;
use crate::admission::work::Challenges;
use crate::auth::{Authenticator, key};
use crate::config::Config;
use crate::ethereum::node::Node;
use crate::http::request_ceiling::Ceiling;
use crate::ledger::{Ledger, open_store};
use crate::model::user_agent::UserAgent;
use crate::runtime::clock::Clock;
use crate::runtime::heavy_work::HeavyWork;
use crate::runtime::metrics::Metrics;
use crate::store::postgres::Sharing;
use crate::store::{Access, ChannelNo, Store, Stored};

const FOREIGN_WINDOWS_KEPT: usize = 100_000;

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
        let public_key = key.verifying_key();
        let now = clock.now();
        let identity = config.identity_with(&public_key);
        let shared = config
            .cluster
            .as_ref()
            .and_then(|cluster| Some((cluster, cluster.redis_url.as_ref()?)));
        ensure!(
            shared.is_some() || config.cluster.is_none(),
            "cluster.redis_url: is required in [cluster]"
        );
        let metrics = Arc::new(Metrics::new());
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
            metrics: Arc::clone(&metrics),
            ledger: Arc::new(Ledger::new(
                Arc::clone(&store),
                key,
                config.analytics.max_placements,
                clock.clone(),
                metrics,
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
