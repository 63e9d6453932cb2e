//! The market: it watches validators' campaigns, keeps publishers' slots, and matches the two.

pub mod campaigns;
mod catalog;
mod demand;
mod html;
pub mod inventory;
mod records;
pub mod sites;

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use ed25519_dalek::{SigningKey, VerifyingKey};
use parking_lot::RwLock;
use tokio::task::JoinSet;
use tokio::time::sleep;

use self::campaigns::{Board, Validators};
use self::catalog::Catalog;
use self::demand::RecentDemand;
use self::inventory::Ipfs;
use self::records::Records;
use self::sites::Sites;
use crate::admission::geo::Geo;
use crate::auth::{Authenticator, key};
use crate::config::Config;
use crate::http::error::ApiError;
use crate::http::request_ceiling::Ceiling;
use crate::model::identity::{Identity, Spelled};
use crate::model::time::MINUTE;
use crate::model::user_agent::UserAgent;
use crate::runtime::clock::Clock;
use crate::runtime::health::Health;
use crate::runtime::heavy_work::HeavyWork;
use crate::runtime::metrics::Metrics;
use crate::store::postgres::Sharing;
use crate::store::{self, Access};

/// How soon a write by another node, or by `tollgate publisher`, is seen.
const FOLLOW_INTERVAL: Duration = Duration::from_millis(200);
const SWEEP_INTERVAL: Duration = Duration::from_millis(500);

pub struct Market {
    pub config: Config,
    pub clock: Clock,
    pub identity: Spelled,
    pub public_key: VerifyingKey,
    pub ceiling: Ceiling,
    pub geo: Geo,
    pub metrics: Metrics,
    pub heavy_work: HeavyWork,
    authenticator: Authenticator,
    records: Arc<Records>,
    store_health: Health,
    catalog: RwLock<Catalog>,
    board: Board,
    validators: Validators,
    sites: Sites,
    ipfs: Option<Ipfs>,
    recent_demand: RecentDemand,
}

/// A folder of its own, so that a sentry can run on the same settings.
pub fn folder(config: &Config) -> PathBuf {
    config.data_dir.join("market")
}

impl Market {
    /// Blocks, so it must not run on a runtime's thread.
    pub fn open(config: Config, clock: Clock) -> Result<Arc<Self>> {
        let store = store::open(&config, &folder(&config), Sharing::Node)?;
        let (catalog, board) = store.transact(Access::Read, |tx| {
            Ok::<_, anyhow::Error>((Catalog::load(tx)?, Board::load(tx)?))
        })?;
        let public_key = own_key(&config)?.verifying_key();
        let identity = config.identity_with(&public_key);
        let records = Arc::new(Records::new(store)?);
        UserAgent::prepare();
        Ok(Arc::new(Self {
            ceiling: Ceiling::new(config.limits.requests_per_second),
            geo: Geo::open(&config.geo)?,
            metrics: Metrics::new(),
            heavy_work: HeavyWork::new(config.threads),
            authenticator: Authenticator::new(
                identity.identity,
                &config.auth,
                config.ethereum.as_ref(),
            )?,
            store_health: Health::new("the store"),
            catalog: catalog.into(),
            validators: Validators::new(&config.market)?,
            sites: Sites::on(Arc::clone(&records), &config.market, clock.clone())?,
            ipfs: Ipfs::new(&config.market)?,
            recent_demand: RecentDemand::default(),
            board,
            records,
            identity,
            public_key,
            config,
            clock,
        }))
    }

    /// Starts what the market does unasked, which goes on until the set is dropped.
    pub fn start(self: &Arc<Self>) -> JoinSet<()> {
        let mut chores = JoinSet::new();
        self.watch_validators(&mut chores);
        chores.spawn(self.every(FOLLOW_INTERVAL, |market| async move {
            _ = market.follow_store().await
        }));
        chores.spawn(self.every(
            self.config.market.recheck_interval.min(MINUTE),
            Self::recheck_sites,
        ));
        chores.spawn(self.every(SWEEP_INTERVAL, |market| async move {
            market.recent_demand.sweep(market.clock.now());
            market.ceiling.sweep();
        }));
        chores
    }

    fn every<F: Future<Output = ()>, C: Fn(Arc<Self>) -> F>(
        self: &Arc<Self>,
        interval: Duration,
        chore: C,
    ) -> impl Future<Output = ()> + use<F, C> {
        let market = Arc::clone(self);
        async move {
            loop {
                let turn = chore(Arc::clone(&market));
                turn.await;
                sleep(interval).await;
            }
        }
    }

    pub async fn uid_of(&self, token: &str) -> Result<Identity, ApiError> {
        self.authenticator
            .uid_of(token, self.clock.now())
            .await
            .map_err(ApiError::from)
    }

    pub fn is_admin(&self, uid: Identity) -> bool {
        self.config.is_admin(uid, &self.public_key)
    }

    pub fn is_ready(&self) -> bool {
        self.store_health.is_good()
    }

    pub fn render_metrics(&self) -> String {
        self.metrics.ready.set(self.is_ready().into());
        self.metrics.render()
    }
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
