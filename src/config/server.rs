//! The sections about connections and logs, which the sentry and the market share.

use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use http::HeaderName;
use ipnet::IpNet;

use super::source::Source;
use crate::model::message::{MAX_MESSAGES_BYTES, MessageKind, earners_that_fit};
use crate::model::rule::MAX_TIMEFRAME;
use crate::model::time::{DAY, HOUR, MILLISECOND, SECOND};

/// The `[proxy]` section.
#[derive(Clone)]
pub struct Proxy {
    pub trusted: Vec<IpNet>,
    pub ip_header: HeaderName,
    pub country_header: Option<HeaderName>,
}

impl Proxy {
    pub(super) fn read(source: &mut Source) -> Self {
        Self {
            trusted: source.list_with("proxy.trusted", parse_network),
            ip_header: source
                .text("proxy.ip_header")
                .unwrap_or(HeaderName::from_static("x-forwarded-for")),
            country_header: source.text("proxy.country_header"),
        }
    }
}

/// The `[limits]` section.
#[derive(Clone)]
pub struct Limits {
    pub default_timeframe: Duration,
    pub max_windows: usize,
    pub max_clicks: usize,
    pub max_earners: usize,
    pub max_filter_bytes: usize,
    pub messages_kept: usize,
    pub message_bytes_kept: usize,
    pub requests_per_second: u32,
    pub ipv6_prefix_bits: u8,
    pub max_connections: usize,
    pub max_bytes_in_flight: usize,
    pub header_timeout: Duration,
    pub body_timeout: Duration,
    pub idle_timeout: Duration,
}

impl Limits {
    pub(super) fn read(source: &mut Source) -> Self {
        let most_earners = earners_that_fit(MessageKind::Accounting, MAX_MESSAGES_BYTES, 1);
        Self {
            default_timeframe: source
                .millis(
                    "limits.default_timeframe_ms",
                    Duration::ZERO..=MAX_TIMEFRAME,
                )
                .unwrap_or(2 * HOUR),
            max_windows: source
                .number("limits.max_windows", 1..=4_000_000_000)
                .unwrap_or(20_000_000),
            max_clicks: source
                .number("limits.max_clicks", 1..=4_000_000_000)
                .unwrap_or(10_000_000),
            max_earners: source
                .number("limits.max_earners", 1..=most_earners)
                .unwrap_or(100_000),
            messages_kept: source
                .number("limits.messages_kept", 10..=10_000)
                .unwrap_or(100),
            message_bytes_kept: source
                .number("limits.message_bytes_kept", 1 << 16..=1 << 30)
                .unwrap_or(16 << 20),
            max_filter_bytes: source
                .number("limits.max_filter_bytes", 1 << 20..=1 << 40)
                .unwrap_or(256 << 20),
            requests_per_second: source
                .number("limits.requests_per_second", 0..=100_000_000)
                .unwrap_or(2_000),
            ipv6_prefix_bits: source.number("limits.ipv6_prefix", 16..=128).unwrap_or(64),
            max_connections: source
                .number("limits.max_connections", 1..=10_000_000)
                .unwrap_or(30_000),
            max_bytes_in_flight: source
                .number("limits.max_bytes_in_flight", 1 << 20..=1 << 40)
                .unwrap_or(256 << 20),
            header_timeout: source
                .millis("limits.header_timeout_ms", MILLISECOND..=HOUR)
                .unwrap_or(10 * SECOND),
            body_timeout: source
                .millis("limits.body_timeout_ms", MILLISECOND..=HOUR)
                .unwrap_or(10 * SECOND),
            idle_timeout: source
                .millis("limits.idle_timeout_ms", MILLISECOND..=DAY)
                .unwrap_or(75 * SECOND),
        }
    }
}

/// The `[tls]` section.
#[derive(Clone, Debug)]
pub struct Tls {
    pub cert_file: PathBuf,
    pub key_file: PathBuf,
}

impl Tls {
    pub(super) fn read(source: &mut Source) -> Option<Self> {
        let cert_file = source.path("tls.cert_file");
        let key_file = source.path("tls.key_file");
        if cert_file.is_some() != key_file.is_some() {
            source.complain("tls", "needs both cert_file and key_file");
        }
        Some(Self {
            cert_file: cert_file?,
            key_file: key_file?,
        })
    }
}

/// The `[logging]` section, which is about the process's own messages.
#[derive(Clone)]
pub struct Logging {
    pub as_json: bool,
    pub level: tracing::Level,
}

impl Logging {
    pub(super) fn read(source: &mut Source) -> Self {
        let format = source.text("logging.format").unwrap_or("text".to_owned());
        if format != "text" && format != "json" {
            source.complain("logging.format", "must be text or json");
        }
        Self {
            as_json: format == "json",
            level: source.text("logging.level").unwrap_or(tracing::Level::INFO),
        }
    }
}

/// Parses a CIDR prefix, or a single address.
fn parse_network(text: &str) -> Result<IpNet, &'static str> {
    if let Ok(ip) = text.parse::<IpAddr>() {
        return Ok(ip.to_canonical().into());
    }
    text.parse()
        .map_err(|_| "must be an address or a CIDR prefix, such as 10.0.0.0/8")
}
