//! The `[market]` section.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use super::source::Source;
use crate::model::amount::Amount;
use crate::model::time::{DAY, MILLISECOND, MINUTE, SECOND};
use crate::model::url::HttpUrl;

/// The `[market]` section.
#[derive(Clone)]
pub struct MarketSettings {
    pub listen: SocketAddr,
    pub validators: Vec<HttpUrl>,
    pub poll_interval: Duration,
    pub verify_signatures: bool,
    pub max_campaigns_per_validator: usize,
    pub max_campaigns_per_publisher: usize,
    pub min_price: Amount,
    pub max_records: usize,
    pub max_media_bytes: usize,
    pub allow_private_hosts: bool,
    pub fetch_timeout: Duration,
    pub recheck_interval: Duration,
    /// The DNS servers to ask. If the list is empty, the system's servers are used.
    pub dns_servers: Vec<SocketAddr>,
    pub ipfs_url: Option<HttpUrl>,
    pub webshrinker: Option<Webshrinker>,
}

/// An account with the service that categorises sites.
#[derive(Clone)]
pub struct Webshrinker {
    pub url: HttpUrl,
    pub key: String,
    pub secret: String,
}

impl MarketSettings {
    pub(super) fn read(source: &mut Source) -> Self {
        let mut count = |key, default| source.number(key, 1..=100_000_000).unwrap_or(default);
        Self {
            max_campaigns_per_validator: count("market.max_campaigns_per_validator", 10_000),
            max_campaigns_per_publisher: count("market.max_campaigns_per_publisher", 25),
            max_records: count("market.max_records", 100_000),
            max_media_bytes: source
                .number("market.max_media_bytes", 1..=1 << 40)
                .unwrap_or(1 << 30),
            listen: source
                .text("market.listen")
                .unwrap_or((Ipv4Addr::LOCALHOST, 3012).into()),
            validators: source.list("market.validators"),
            poll_interval: source
                .millis("market.poll_interval_ms", MILLISECOND..=DAY)
                .unwrap_or(40 * SECOND),
            verify_signatures: source.scalar("market.verify_signatures").unwrap_or(true),
            min_price: source.scalar("market.min_price").unwrap_or_default(),
            allow_private_hosts: source.scalar("market.allow_private_hosts").unwrap_or(false),
            fetch_timeout: source
                .millis("market.fetch_timeout_ms", MILLISECOND..=MINUTE)
                .unwrap_or(5 * SECOND),
            recheck_interval: source
                .millis("market.recheck_interval_ms", MILLISECOND..=365 * DAY)
                .unwrap_or(DAY),
            dns_servers: source.list_with("market.dns_servers", parse_dns_server),
            ipfs_url: source.text("market.ipfs_url"),
            webshrinker: Webshrinker::read(source),
        }
    }
}

impl Webshrinker {
    fn read(source: &mut Source) -> Option<Self> {
        let url = source.text("market.webshrinker_url");
        let key = source.text::<String>("market.webshrinker_key");
        let pair = key.as_ref().and_then(|key| key.split_once(':'));
        if key.is_some() && pair.is_none() {
            source.complain("market.webshrinker_key", "must be ACCESS_KEY:SECRET_KEY");
        }
        if key.is_some() && url.is_none() {
            source.complain(
                "market.webshrinker_url",
                "is required with market.webshrinker_key",
            );
        }
        Some(Self {
            url: url?,
            key: pair?.0.to_owned(),
            secret: pair?.1.to_owned(),
        })
    }
}

fn parse_dns_server(text: &str) -> Result<SocketAddr, &'static str> {
    if let Ok(ip) = text.parse::<IpAddr>() {
        return Ok((ip, 53).into());
    }
    text.parse()
        .map_err(|_| "must be an IP address, with or without a port")
}
