//! The sections that name other services. Each is absent unless it is set.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use super::source::Source;
use crate::model::identity::Identity;
use crate::model::time::{HOUR, MILLISECOND, MINUTE, SECOND};
use crate::model::url::HttpUrl;

/// The `[ethereum]` section.
#[derive(Clone)]
pub struct Ethereum {
    pub rpc_url: HttpUrl,
    pub core_address: Identity,
    pub relayer_url: Option<HttpUrl>,
    pub timeout: Duration,
}

impl Ethereum {
    pub(super) fn read(source: &mut Source) -> Option<Self> {
        let rpc_url = source.required("ethereum.rpc_url");
        let core_address = source.required("ethereum.core_address");
        let relayer_url = source.text("ethereum.relayer_url");
        let timeout = source
            .millis("ethereum.timeout_ms", MILLISECOND..=MINUTE)
            .unwrap_or(5 * SECOND);
        Some(Self {
            rpc_url: rpc_url?,
            core_address: core_address?,
            relayer_url,
            timeout,
        })
    }
}

/// The `[captcha]` section.
#[derive(Clone)]
pub struct CaptchaSettings {
    pub verify_url: HttpUrl,
    pub secret: String,
    pub site_key: Option<String>,
    pub min_score: Option<Score>,
    /// The host names on which a captcha may have been solved. An empty list allows any.
    pub hostnames: Vec<String>,
    pub action: Option<String>,
    pub timeout: Duration,
}

/// How likely a visitor is to be a person, from 0 to 1.
#[derive(Clone, Copy)]
pub struct Score(pub f64);

impl FromStr for Score {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.parse() {
            Ok(score) if (0.0..=1.0).contains(&score) => Ok(Self(score)),
            _ => Err("must be a number from 0 to 1"),
        }
    }
}

impl CaptchaSettings {
    pub(super) fn read(source: &mut Source) -> Option<Self> {
        let verify_url = source.required("captcha.verify_url");
        let secret = source.required("captcha.secret");
        let timeout = source
            .millis("captcha.timeout_ms", MILLISECOND..=MINUTE)
            .unwrap_or(5 * SECOND);
        Some(Self {
            site_key: source.text("captcha.site_key"),
            min_score: source.scalar("captcha.min_score"),
            hostnames: source.list("captcha.hostnames"),
            action: source.text("captcha.action"),
            verify_url: verify_url?,
            secret: secret?,
            timeout,
        })
    }
}

/// The `[cluster]` section.
#[derive(Clone)]
pub struct Cluster {
    pub postgres_url: String,
    pub postgres_timeout: Duration,
    /// The URL of Redis. It is optional because a market does not use Redis.
    pub redis_url: Option<String>,
    pub redis_ca_file: Option<PathBuf>,
    pub redis_cluster: bool,
    pub redis_timeout: Duration,
    pub local_fallback: bool,
}

impl Cluster {
    pub(super) fn read(source: &mut Source) -> Option<Self> {
        let postgres_url = source.required("cluster.postgres_url");
        Some(Self {
            postgres_timeout: source
                .millis("cluster.postgres_timeout_ms", MILLISECOND..=HOUR)
                .unwrap_or(5 * SECOND),
            redis_url: source.text("cluster.redis_url"),
            redis_ca_file: source.path("cluster.redis_ca_file"),
            redis_cluster: source.scalar("cluster.redis_cluster").unwrap_or(false),
            redis_timeout: source
                .millis("cluster.redis_timeout_ms", MILLISECOND..=MINUTE)
                .unwrap_or(2 * SECOND),
            local_fallback: source.scalar("cluster.local_fallback").unwrap_or(false),
            // This comes last, so that the other settings are checked even if the URL is missing.
            postgres_url: postgres_url?,
        })
    }
}
