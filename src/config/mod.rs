//! The settings and their defaults. `docs/configuration.md` says what each is for.

mod market;
mod network;
mod server;
mod services;
mod source;
#[cfg(test)]
mod tests;
mod worker;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use ed25519_dalek::VerifyingKey;

pub use self::market::{MarketSettings, Webshrinker};
pub use self::network::NetworkSettings;
pub use self::server::{Limits, Logging, Proxy, Tls};
pub use self::services::{CaptchaSettings, Cluster, Ethereum};
pub use self::source::WORKER_PASSWORD;
use self::source::{Layers, Source};
pub use self::worker::{Thresholds, WorkerSettings};

use crate::model::amount::Amount;
use crate::model::asset::Assets;
use crate::model::identity::{Identity, Spelled};
use crate::model::rule::MAX_TIMEFRAME;
use crate::model::time::{DAY, MILLISECOND, MINUTE, SECOND};

/// The address that a sentry listens on by default.
pub const USUAL_ADDRESS: SocketAddr = SocketAddr::V4(SocketAddrV4::new(Ipv4Addr::LOCALHOST, 8005));

/// All the settings, checked and with their defaults.
#[derive(Clone)]
pub struct Config {
    pub listen: SocketAddr,
    pub metrics_listen: Option<SocketAddr>,
    pub tls: Option<Tls>,
    pub logging: Logging,
    pub threads: usize,
    pub clock_settle: Duration,
    pub drain: Duration,
    pub data_dir: PathBuf,
    pub key_file: Option<PathBuf>,
    pub identity: Option<Spelled>,
    pub admins: Vec<Identity>,
    pub auth: Auth,
    pub channels: Channels,
    pub proxy: Proxy,
    pub limits: Limits,
    pub log: Log,
    pub filters: Filters,
    pub analytics: Analytics,
    pub geo: GeoFiles,
    pub cluster: Option<Cluster>,
    pub captcha: Option<CaptchaSettings>,
    pub ethereum: Option<Ethereum>,
    pub market: MarketSettings,
    pub worker: Option<WorkerSettings>,
    pub network: Option<NetworkSettings>,
}

/// The `[auth]` section.
#[derive(Clone)]
pub struct Auth {
    pub tokens: Vec<(String, Identity)>,
    pub max_era_age: Option<Duration>,
}

/// The `[channels]` section. An empty list of validators or assets allows all.
#[derive(Clone)]
pub struct Channels {
    pub creators: Vec<Identity>,
    pub validators: Vec<Identity>,
    pub assets: Vec<Identity>,
    pub minimum_deposit: Amount,
    pub minimum_fee: Amount,
    pub spend_variables: bool,
    /// The `[channels.decimals]` and `[channels.symbols]` tables.
    pub known_assets: Assets,
}

/// The `[log]` section, which is about channels' logs.
#[derive(Clone)]
pub struct Log {
    pub seal_interval: Duration,
    pub allow_key_change: bool,
}

/// The `[filters]` section.
#[derive(Clone)]
pub struct Filters {
    pub allow_local_referrers: bool,
}

/// The `[analytics]` section.
#[derive(Clone)]
pub struct Analytics {
    pub max_placements: usize,
}

/// The `[geo]` section.
#[derive(Clone)]
pub struct GeoFiles {
    pub asn_db: Option<PathBuf>,
    pub country_db: Option<PathBuf>,
}

impl Config {
    /// Loads the settings from `file`, which is a path and its text. `TOLLGATE_*` environment variables
    /// override the file, and `flags` override both.
    pub fn load(file: Option<(&Path, String)>, flags: BTreeMap<String, String>) -> Result<Self> {
        let text = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
        let environment = std::env::vars_os()
            .map(|(name, value)| (text(name), text(value)))
            .collect();
        let mut layers = Layers {
            environment,
            flags,
            ..Layers::default()
        };
        if let Some((path, text)) = file {
            layers.file =
                parse_toml(&text).map_err(|problem| anyhow!("{}, {problem}", path.display()))?;
            layers.file_folder = path.parent().map(Path::to_owned).unwrap_or_default();
        }
        Self::from_layers(layers)
    }

    /// Parses settings from TOML text, ignoring the environment.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::from_layers(Layers {
            file: parse_toml(text)?,
            ..Layers::default()
        })
    }

    fn from_layers(layers: Layers) -> Result<Self> {
        let mut source = Source::new(layers);
        let mut config = Self::read(&mut source);
        config.read_network(&mut source);
        match source.finish().as_slice() {
            [] => Ok(config),
            problems => bail!("wrong settings:\n  {}", problems.join("\n  ")),
        }
    }

    fn read(source: &mut Source) -> Self {
        // One core is left to the journal and the fold.
        let spare_cores =
            std::thread::available_parallelism().map_or(1, |cores| (cores.get() - 1).max(1));
        Self {
            listen: source.text("listen").unwrap_or(USUAL_ADDRESS),
            metrics_listen: source.text("metrics_listen"),
            tls: Tls::read(source),
            logging: Logging::read(source),
            threads: source.number("threads", 1..=256).unwrap_or(spare_cores),
            clock_settle: source
                .millis("clock_settle_ms", Duration::ZERO..=DAY)
                .unwrap_or(5 * MINUTE),
            drain: source
                .millis("drain_ms", Duration::ZERO..=10 * MINUTE)
                .unwrap_or_default(),
            data_dir: source.path("data_dir").unwrap_or_else(|| "data".into()),
            key_file: source.path("key_file"),
            identity: source.text("identity"),
            admins: source.list("admins"),
            auth: Auth {
                max_era_age: source.millis("auth.max_era_age_ms", MINUTE..=MAX_TIMEFRAME),
                tokens: source.table("auth.tokens"),
            },
            analytics: Analytics {
                max_placements: source
                    .number("analytics.max_placements", 1..=1_000_000)
                    .unwrap_or(1_000),
            },
            ethereum: Ethereum::read(source),
            geo: GeoFiles {
                asn_db: source.path("geo.asn_db"),
                country_db: source.path("geo.country_db"),
            },
            captcha: CaptchaSettings::read(source),
            cluster: Cluster::read(source),
            channels: Channels {
                creators: source.list("channels.creators"),
                validators: source.list("channels.validators"),
                assets: source.list("channels.assets"),
                minimum_deposit: source
                    .scalar("channels.minimum_deposit")
                    .unwrap_or_default(),
                minimum_fee: source.scalar("channels.minimum_fee").unwrap_or_default(),
                spend_variables: source.scalar("channels.spend_variables").unwrap_or(false),
                known_assets: Assets {
                    decimals: by_asset(source, "channels.decimals"),
                    symbols: by_asset(source, "channels.symbols"),
                },
            },
            proxy: Proxy::read(source),
            market: MarketSettings::read(source),
            worker: WorkerSettings::read(source),
            network: None,
            limits: Limits::read(source),
            log: Log {
                seal_interval: source
                    .millis("log.seal_interval_ms", MILLISECOND..=DAY)
                    .unwrap_or(30 * SECOND),
                allow_key_change: source.scalar("log.allow_key_change").unwrap_or(false),
            },
            filters: Filters {
                allow_local_referrers: source
                    .scalar("filters.allow_local_referrers")
                    .unwrap_or(false),
            },
        }
    }

    /// Reads the `[network]` section, and makes its currency the only asset.
    fn read_network(&mut self, source: &mut Source) {
        let Some(network) = NetworkSettings::read(source, &self.channels.known_assets) else {
            return;
        };
        if self.ethereum.is_some() {
            source.complain(
                "ethereum",
                "cannot be used with [network], which pays by statements",
            );
        }
        if !self.channels.minimum_fee.is_zero() {
            source.complain(
                "channels.minimum_fee",
                "must be 0 with [network], which takes network.commission",
            );
        }
        self.channels.known_assets.add(&network.asset);
        self.channels.assets = vec![network.asset.address];
        self.network = Some(network);
    }

    /// Returns a warning for each setting that a closed network ignores or lacks.
    pub fn network_warnings(&self) -> Vec<&'static str> {
        let mut warnings = Vec::new();
        if self.network.is_none() {
            return warnings;
        }
        if !self.channels.creators.is_empty() {
            warnings.push("channels.creators is ignored with [network]: give each creator an account with `tollgate account add --advertiser --id`");
        }
        if !self.market.validators.is_empty() {
            warnings.push("market.validators is ignored with [network], whose market has only its own campaigns");
        }
        if self.worker.is_none() {
            warnings.push("the settings have no [worker], and the market offers no campaign unless one is running");
        }
        warnings
    }

    /// Returns the service's identity: the `identity` setting if it is set, or else the identity
    /// derived from `key`.
    pub fn identity_with(&self, key: &VerifyingKey) -> Spelled {
        self.identity
            .clone()
            .unwrap_or_else(|| Identity::of_public_key(key.as_bytes()).into())
    }

    /// Whether visitors' countries can be known.
    pub fn has_countries(&self) -> bool {
        let has_header = self.proxy.country_header.is_some() && !self.proxy.trusted.is_empty();
        has_header || self.geo.country_db.is_some()
    }

    pub fn key_path(&self) -> PathBuf {
        self.key_file
            .clone()
            .unwrap_or_else(|| self.data_dir.join("key.pem"))
    }
}

/// Reads a table whose keys are assets.
fn by_asset<T: FromStr<Err: Display>>(
    source: &mut Source,
    key: &'static str,
) -> BTreeMap<Identity, T> {
    let mut table = BTreeMap::new();
    for (asset, value) in source.table(key) {
        match asset.parse() {
            Ok(asset) => drop(table.insert(asset, value)),
            Err(problem) => {
                source.complain(key, format_args!("each key {problem}"));
                break;
            }
        }
    }
    table
}

/// Parses a file. The error gives the line and the key but never the value, which may be a secret.
fn parse_toml(text: &str) -> Result<toml::Table> {
    text.parse().map_err(|error: toml::de::Error| {
        let before = error
            .span()
            .and_then(|span| text.get(..span.start))
            .unwrap_or_default();
        let line = before.matches('\n').count();
        let is_key = |key: &str| {
            key.bytes()
                .all(|byte| byte.is_ascii_lowercase() || b"_.46".contains(&byte))
        };
        let problem = error.message();
        match text.lines().nth(line).and_then(|line| line.split_once('=')) {
            Some((key, _)) if is_key(key.trim()) => {
                anyhow!("line {}: {}: {problem}", line + 1, key.trim())
            }
            _ => anyhow!("line {}: {problem}", line + 1),
        }
    })
}
