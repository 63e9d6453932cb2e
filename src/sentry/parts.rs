//! Building the sentry's parts, and handing each what it uses.

use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result};
use ed25519_dalek::SigningKey;

use super::analytics::Analytics;
use super::channels::{ChannelSettings, Channels, Requirements};
use super::cluster::ClusterSync;
use super::conversions::{Conversions, PostbackKeys};
use super::explain::Explainer;
use super::filter_slot::FilterSlot;
use super::filters::FilterStore;
use super::heartbeats::HeartbeatWriter;
use super::ingest::{Ingest, Reserver};
use super::intake::Intake;
use super::log::LogAccess;
use super::messages::MessageStore;
use super::networks::NetworkStore;
use super::outcomes::Outcomes;
use super::policy::Policy;
use super::post::Retention;
use super::progress::ProgressReader;
use super::public_limits::{heartbeat_interval, public_limits};
use super::retirement::Retirement;
use super::statements::{Statements, prepare_open_store, prepare_store};
use super::summary::Summaries;
use crate::accounts::Directory;
use crate::admission::captcha::Captcha;
use crate::admission::limiter::{Limiter, LocalWindows, RedisWindows, SharedWindows, WindowKeys};
use crate::admission::ticket::Tickets;
use crate::admission::work::Challenges;
use crate::auth::key::derive_secret;
use crate::config::Config;
use crate::ethereum::node::Node;
use crate::http::frontend::Frontend;
use crate::http::{Mounted, Service};
use crate::ledger::Ledger;
use crate::ledger::fold::FoldLimits;
use crate::model::party::Party;
use crate::model::reply::PublicLimits;
use crate::runtime::clock::Clock;
use crate::runtime::metrics::Metrics;
use crate::runtime::room::Usage;
use crate::runtime::shares::Shares;
use crate::store::{Access, ChannelNo, Store, Tx};

/// The components of a sentry. This struct only holds them; routes and tasks pick the ones that they use.
pub struct Parts {
    pub frontend: Arc<Frontend>,
    pub ledger: Arc<Ledger>,
    pub channels: Arc<Channels>,
    pub policy: Arc<Policy>,
    pub windows: Arc<LocalWindows>,
    pub retirement: Arc<Retirement>,
    pub outcomes: Arc<Outcomes>,
    pub intake: Arc<Intake>,
    pub conversions: Conversions,
    pub postback_keys: PostbackKeys,
    pub progress: ProgressReader,
    pub cluster_sync: Option<Arc<ClusterSync>>,
    pub explainer: Explainer,
    pub filters: FilterStore,
    pub networks: Arc<NetworkStore>,
    pub log: LogAccess,
    pub messages: Arc<MessageStore>,
    pub heartbeats: HeartbeatWriter,
    pub analytics: Analytics,
    pub summaries: Summaries,
    pub public_limits: PublicLimits,
    /// The statements, if the network is closed.
    pub statements: Option<Arc<Statements>>,
    /// A closed network's market, once it has been opened.
    pub market: OnceLock<Mounted>,
    filter_memory: Arc<Shares>,
}

impl Parts {
    /// Builds all the parts on a store whose journal has been folded. This function blocks.
    pub fn build(
        config: &Config,
        clock: Clock,
        store: Arc<dyn Store>,
        key: &SigningKey,
    ) -> Result<Self> {
        let metrics = Arc::new(Metrics::new());
        let ledger = Arc::new(Ledger::new(
            Arc::clone(&store),
            key.clone(),
            FoldLimits::of(config),
            clock.clone(),
            Arc::clone(&metrics),
        )?);
        let public_key = key.verifying_key();
        let (mut directory, mut statements) = (None, None);
        if let Some(settings) = &config.network {
            store.transact(Access::Write, |tx| {
                prepare_store(tx, settings, key, clock.now())
            })?;
            let load = |tx: &mut Tx<'_>| {
                Directory::load(
                    tx,
                    config,
                    settings,
                    &public_key,
                    Arc::clone(&ledger),
                    clock.clone(),
                )
            };
            let loaded = Arc::new(store.transact(Access::Read, load)?);
            statements = Some(
                Statements::new(Arc::clone(&ledger), Arc::clone(&loaded), clock.clone()).into(),
            );
            directory = Some(loaded);
        } else {
            store.transact(Access::Write, |tx| {
                prepare_open_store(tx, config.cluster.is_some())
            })?;
        }
        let frontend = Frontend::new(config, public_key, clock, metrics, directory)?;
        let Frontend {
            admins,
            clock,
            scheduler,
            metrics,
            ..
        } = &*frontend;
        let filter_memory = Shares::new("limits.max_filter_bytes", config.limits.max_filter_bytes);
        let policy = Arc::new(policy(config, &frontend, key, &filter_memory)?);
        let mut windows = LocalWindows::new(config.limits.max_windows);
        let channels = store.transact(Access::Read, |tx| {
            let channels = load_channels(tx, config, &frontend, &ledger, &filter_memory)?;
            let mut paying = channels.paying();
            paying.insert(ChannelNo::OPERATOR);
            let now = clock.now();
            let mut cursor = Some(0);
            while let Some(after) = cursor {
                let (stored, last) = tx.windows_after(after, now, &metrics.set_aside)?;
                for (channel, stored) in stored.0 {
                    if channel.is_none_or(|no| paying.contains(&no)) {
                        windows.restore(channel, &stored, now);
                    }
                }
                cursor = last;
            }
            metrics.set_aside.show_records(tx.set_aside_count()?);
            policy.operator_filters.load(tx, &metrics.set_aside)?;
            anyhow::Ok(channels)
        })?;
        let windows = Arc::new(windows);
        let networks = Arc::new(NetworkStore {
            in_force: Arc::clone(&policy.networks),
            ledger: Arc::clone(&ledger),
            channels: Arc::clone(&channels),
            scheduler: Arc::clone(scheduler),
            memory: Arc::clone(&filter_memory),
            set_aside: metrics.set_aside.clone(),
            has_asn_database: frontend.geo.has_asn_database(),
            clock: clock.clone(),
            loaded: Arc::default(),
        });
        store.transact(Access::Read, |tx| {
            anyhow::Ok(networks.load(tx, &mut *networks.loaded.try_lock()?)?)
        })?;

        // No request checks the settings for a cluster: it only uses the parts that are chosen here.
        let (limiter, cluster_sync) = match &config.cluster {
            None => (Limiter::Local(Arc::clone(&windows)), None),
            Some(cluster) => {
                let url = cluster
                    .redis_url
                    .as_ref()
                    .context("cluster.redis_url: is required in [cluster]")?;
                let public_key = frontend.public_key.as_bytes();
                let redis = Arc::new(RedisWindows::new(cluster, url, public_key)?);
                let shared = SharedWindows::new(
                    Arc::clone(&windows),
                    Arc::clone(&redis),
                    cluster.local_fallback,
                );
                let sync = ClusterSync::new(
                    Arc::clone(&ledger),
                    Arc::clone(&channels),
                    Arc::clone(&policy.operator_filters),
                    Arc::clone(&networks),
                    redis,
                    metrics.set_aside.clone(),
                    clock.clone(),
                );
                (Limiter::Shared(Arc::new(shared)), Some(Arc::new(sync)))
            }
        };

        let outcomes = Arc::new(Outcomes::new(Arc::clone(&ledger), Arc::clone(metrics)));
        let reserver = Reserver {
            policy: Arc::clone(&policy),
            limiter: limiter.clone(),
            ledger: Arc::clone(&ledger),
            outcomes: Arc::clone(&outcomes),
            clock: clock.clone(),
        };
        let ingest = Ingest {
            policy: Arc::clone(&policy),
            reserver,
            ledger: Arc::clone(&ledger),
            outcomes: Arc::clone(&outcomes),
        };
        let messages = Arc::new(MessageStore {
            ledger: Arc::clone(&ledger),
            approved: Arc::default(),
            retention: Retention {
                count: config.limits.messages_kept,
                bytes: config.limits.message_bytes_kept,
            },
            clock: clock.clone(),
        });
        Ok(Self {
            public_limits: public_limits(config),
            market: OnceLock::new(),
            statements,
            retirement: Arc::new(Retirement {
                channels: Arc::clone(&channels),
                windows: Arc::clone(&windows),
                clock: clock.clone(),
            }),
            intake: Arc::new(Intake {
                ingest,
                scheduler: Arc::clone(scheduler),
                clock: clock.clone(),
            }),
            conversions: Conversions {
                ledger: Arc::clone(&ledger),
                outcomes: Arc::clone(&outcomes),
                directory: frontend.directory.clone(),
                clock: clock.clone(),
            },
            postback_keys: PostbackKeys::new(&derive_secret(key, "postbacks"), Arc::clone(&ledger)),
            progress: ProgressReader::new(Arc::clone(&ledger)),
            explainer: Explainer {
                limiter,
                policy: Arc::clone(&policy),
                country_header: config
                    .proxy
                    .country_header
                    .as_ref()
                    .map(ToString::to_string),
                ipv6_prefix_bits: config.limits.ipv6_prefix_bits,
            },
            filters: FilterStore {
                networks: Arc::clone(&networks),
                ledger: Arc::clone(&ledger),
                scheduler: Arc::clone(scheduler),
                set_aside: metrics.set_aside.clone(),
                has_asn_database: frontend.geo.has_asn_database(),
                has_countries: config.has_countries(),
            },
            log: LogAccess {
                ledger: Arc::clone(&ledger),
                admins: admins.clone(),
            },
            heartbeats: HeartbeatWriter::new(Arc::clone(&messages)),
            messages,
            analytics: Analytics {
                ledger: Arc::clone(&ledger),
                channels: Arc::clone(&channels),
                admins: admins.clone(),
            },
            summaries: Summaries {
                ledger: Arc::clone(&ledger),
                channels: Arc::clone(&channels),
                admins: admins.clone(),
                assets: config.channels.known_assets.clone(),
                directory: frontend.directory.clone(),
                heartbeat_interval: heartbeat_interval(config),
                default_timeframe: config.limits.default_timeframe,
                clock: clock.clone(),
            },
            frontend,
            ledger,
            channels,
            policy,
            networks,
            windows,
            outcomes,
            cluster_sync,
            filter_memory,
        })
    }
}

impl Service for Parts {
    fn frontend(&self) -> &Arc<Frontend> {
        &self.frontend
    }

    fn is_ready(&self) -> bool {
        let directory = self.frontend.directory.as_ref();
        self.ledger.is_ready()
            && directory.is_none_or(|directory| directory.is_current())
            && self
                .cluster_sync
                .as_ref()
                .is_none_or(|sync| sync.is_following())
            && self
                .market
                .get()
                .is_none_or(|market| market.service.is_ready())
    }

    fn limits(&self) -> Vec<Usage> {
        let id_of = |no| {
            let found = self.channels.matching(|channel| channel.no == no).pop();
            found
                .map(|channel| channel.terms.id.to_string())
                .unwrap_or_default()
        };
        let mut limits = vec![
            self.windows.usage(id_of),
            self.ledger.click_usage(id_of),
            self.channels.earners_usage(),
            self.filter_memory.usage(),
        ];
        if let Some(market) = self.market.get() {
            limits.extend(market.service.limits());
        }
        limits
    }

    fn update_gauges(&self) {
        let metrics = &self.frontend.metrics;
        metrics
            .backlog_bytes
            .set(self.ledger.backlog_bytes() as i64);
        metrics.windows.set(self.windows.count() as i64);
    }
}

fn policy(
    config: &Config,
    frontend: &Frontend,
    key: &SigningKey,
    filter_memory: &Arc<Shares>,
) -> Result<Policy> {
    Ok(Policy {
        operator_filters: FilterSlot::new(ChannelNo::OPERATOR, Party::Operator, filter_memory),
        geo: Arc::clone(&frontend.geo),
        allow_local_referrers: config.filters.allow_local_referrers,
        networks: Arc::default(),
        directory: frontend.directory.clone(),
        tickets: Tickets::new(&derive_secret(key, "tickets")),
        challenges: Challenges::new(&derive_secret(key, "challenges")),
        captcha: config.captcha.as_ref().map(Captcha::new).transpose()?,
        window_keys: WindowKeys::new(&derive_secret(key, "windows")),
    })
}

fn load_channels(
    tx: &mut Tx<'_>,
    config: &Config,
    frontend: &Frontend,
    ledger: &Arc<Ledger>,
    filter_memory: &Arc<Shares>,
) -> Result<Arc<Channels>> {
    let settings = ChannelSettings {
        filter_memory: Arc::clone(filter_memory),
        default_timeframe: config.limits.default_timeframe,
        spend_variables: config.channels.spend_variables,
        max_earners: config.limits.max_earners,
    };
    let requirements = Requirements {
        identity: frontend.identity.clone(),
        admins: frontend.admins.clone(),
        settings: config.channels.clone(),
        has_captcha: config.captcha.is_some(),
        directory: frontend.directory.clone(),
        node: config.ethereum.as_ref().map(Node::new).transpose()?,
    };
    let channels = Channels::load(tx, settings, requirements, Arc::clone(ledger), frontend)?;
    Ok(Arc::new(channels))
}
