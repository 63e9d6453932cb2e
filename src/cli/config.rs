//! `tollgate config`

use anyhow::{Context, Result};

use super::output;
use super::settings::{Settings, worker_key};
use crate::admission::geo::Geo;
use crate::admission::limiter::RedisWindows;
use crate::auth::key;
use crate::net::certificate::Certificate;
use crate::runtime::clock::Clock;
use crate::store::postgres::check_url;

/// The subcommands of `tollgate config`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Check the settings and the files that they name, without starting or contacting anything
    Check {
        #[command(flatten)]
        settings: Settings,
    },
}

pub fn run(Command::Check { settings }: &Command) -> Result<()> {
    let config = settings.load()?;
    if let Some(path) = &config.key_file {
        key::load(path).context("key_file")?;
    }
    Geo::open(&config.geo)?;
    if let Some(worker) = &config.worker {
        worker_key(&config, worker)?;
    }
    if let Some(files) = &config.tls {
        let certificate = Certificate::load(files)?;
        output::warn_each(certificate.check_expiry(Clock::system().now()).err());
    }
    if let Some(cluster) = &config.cluster {
        check_url(&cluster.postgres_url)?;
        if let Some(url) = &cluster.redis_url {
            RedisWindows::new(cluster, url, &[0; 32])?;
        }
        if cluster.redis_url.is_none() || config.key_file.is_none() {
            output::warn(
                "a sentry in a cluster also needs cluster.redis_url and key_file; \
                 only a market does not",
            );
        }
    }
    if config.proxy.trusted.is_empty()
        && (config.listen.ip().is_loopback() || config.proxy.country_header.is_some())
    {
        output::warn(
            "proxy.trusted is empty, so behind a proxy all visitors would share one rate limit",
        );
    }
    output::warn_each(config.network_warnings());
    output::print("the settings are good")
}
