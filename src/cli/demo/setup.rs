//! What both demos' services are set up with.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::config::{Config, Thresholds, USUAL_ADDRESS, WorkerSettings};
use crate::ethereum::signature::EthereumKey;
use crate::model::time::{MINUTE, SECOND};
use crate::model::url::HttpUrl;

const SETTINGS: &str = "filters.allow_local_referrers = true
proxy = { trusted = ['127.0.0.1'], country_header = 'cf-ipcountry' }
market.poll_interval_ms = 500";

/// The header in which the settings look for a visitor's country.
pub const COUNTRY_HEADER: &str = "cf-ipcountry";
/// The address to bind for any free port on loopback.
pub const ANY_PORT: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 0);

/// Returns the loopback address with this port. Without one, it is the usual address if that is free.
pub fn address(port: Option<u16>) -> SocketAddr {
    match port {
        Some(port) => (Ipv4Addr::LOCALHOST, port).into(),
        None if TcpListener::bind(USUAL_ADDRESS).is_ok() => USUAL_ADDRESS,
        None => ANY_PORT,
    }
}

pub fn url_of(address: SocketAddr) -> Result<HttpUrl> {
    Ok(HttpUrl(format!("http://{address}").parse()?))
}

/// Returns a demo's settings, with its data in `folder` and with these further lines of TOML.
pub fn settings(folder: &Path, more: &str) -> Result<Config> {
    let mut config = Config::from_toml(&format!("{SETTINGS}\n{more}"))?;
    config.data_dir = folder.to_owned();
    Ok(config)
}

pub fn worker_settings(config: &Config) -> WorkerSettings {
    WorkerSettings {
        // The worker is handed its key directly, so there is no keystore file.
        keystore: PathBuf::new(),
        password_file: None,
        sentry_url: None,
        interval: SECOND,
        heartbeat: MINUTE,
        thresholds: Thresholds::default(),
        allow_private_hosts: config.market.allow_private_hosts,
    }
}

/// Returns a new key, which is never stored and so lasts only as long as the demo.
pub fn random_key() -> Result<EthereumKey> {
    let mut secret = [0; 32];
    getrandom::fill(&mut secret)?;
    EthereumKey::from_secret(&secret).context("the random bytes are no key")
}

pub fn random_token() -> Result<String> {
    Ok(format!("demo-{:016x}", getrandom::u64()?))
}
