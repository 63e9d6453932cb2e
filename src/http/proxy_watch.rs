//! Warnings for the operator when a proxy's address is being used in place of its visitors' addresses.

use std::collections::HashSet;
use std::net::IpAddr;
use std::sync::Once;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use http::header::AUTHORIZATION;
use http::request::Parts;
use http::{HeaderName, Method};
use parking_lot::Mutex;
use prometheus_client::metrics::counter::Counter;

use super::client_address::Client;
use super::forwarded::Syntax;
use crate::model::time::MINUTE;

/// The headers in which well-known proxies and platforms name their clients.
const USUAL_HEADERS: [&str; 13] = [
    "x-forwarded-for",
    "forwarded",
    "x-real-ip",
    "cf-connecting-ip",
    "cloudfront-viewer-address",
    "fly-client-ip",
    "true-client-ip",
    "fastly-client-ip",
    "do-connecting-ip",
    "x-client-ip",
    "x-azure-clientip",
    "x-appengine-user-ip",
    "x-envoy-external-address",
];
/// The other headers are read for this many requests after the start, and then for one in [`SAMPLE_EVERY`].
const FIRST_SAMPLES: u64 = 256;
const SAMPLE_EVERY: u64 = 64;
/// A header names many clients once it has named this many.
const MANY: usize = 16;
/// A proxy may append one address for IPv4 and another for IPv6.
const FEW: usize = 2;

/// Warns of forwarding headers that are ignored or cannot be read. No warning quotes a header,
/// which may hold an address.
pub struct ProxyWatch {
    ip_header: HeaderName,
    unreadable: Counter,
    unreadable_warnings: OnceAMinute,
    shared_address_warnings: OnceAMinute,
    /// Ensures that the warning about an untrusted proxy is logged only once, because any visitor can trigger it.
    untrusted: Once,
    requests: AtomicU64,
    seen: Mutex<Seen>,
}

/// The different clients that the sampled requests have had, since `proxy.ip_header` last named more than [`FEW`].
#[derive(Default)]
struct Seen {
    by_ip_header: HashSet<IpAddr>,
    by_usual_header: [HashSet<IpAddr>; USUAL_HEADERS.len()],
}

impl ProxyWatch {
    pub fn new(ip_header: HeaderName, unreadable: Counter) -> Self {
        Self {
            ip_header,
            unreadable,
            unreadable_warnings: OnceAMinute::new(),
            shared_address_warnings: OnceAMinute::new(),
            untrusted: Once::new(),
            requests: AtomicU64::new(0),
            seen: Mutex::default(),
        }
    }

    pub fn note(&self, client: Client, head: &Parts) {
        match client {
            Client::Named(ip) if self.is_sampled() => self.compare_headers(ip, head),
            Client::Named(_) => {}
            Client::Unreadable(_) => self.count("holds no address"),
            Client::Unnamed(_) => {
                // Health probes and CLI commands are not sent for a visitor, so they need no forwarding header.
                let is_visit =
                    head.method == Method::POST && !head.headers.contains_key(AUTHORIZATION);
                if let Some(other) = self.forwarding_header(head) {
                    self.count(&format!("is missing or empty, though {other} is there"));
                } else if is_visit {
                    self.count("is missing");
                }
            }
            Client::Direct(_) => {
                if !self.untrusted.is_completed()
                    && self.is_sampled()
                    && self.forwarding_header(head).is_some()
                {
                    self.untrusted.call_once(warn_of_untrusted_proxy);
                }
            }
        }
    }

    fn forwarding_header(&self, head: &Parts) -> Option<&str> {
        let mut names = USUAL_HEADERS.into_iter().chain([self.ip_header.as_str()]);
        names.find(|name| head.headers.contains_key(*name))
    }

    fn is_sampled(&self) -> bool {
        let number = self.requests.fetch_add(1, Relaxed);
        number < FIRST_SAMPLES || number.is_multiple_of(SAMPLE_EVERY)
    }

    /// Warns if the first entry of a usual header names many clients while ours stays the same, as it does behind a
    /// proxy that appends its own address.
    fn compare_headers(&self, client: IpAddr, head: &Parts) {
        let mut seen = self.seen.lock();
        seen.by_ip_header.insert(client);
        if seen.by_ip_header.len() > FEW {
            *seen = Seen::default();
            return;
        }
        let mut better = None;
        for (name, clients) in USUAL_HEADERS.into_iter().zip(&mut seen.by_usual_header) {
            let Some(line) = head.headers.get(name) else {
                continue;
            };
            let syntax = Syntax::of(&HeaderName::from_static(name));
            clients.extend(syntax.hops(line.as_bytes()).last().flatten());
            if clients.len() >= MANY {
                better = Some(name);
            }
        }
        let Some(name) = better else { return };
        *seen = Seen::default();
        if self.shared_address_warnings.is_due() {
            tracing::warn!(
                "the first entry of {name} names many clients, and {} gives one, so they share one rate limit; if they \
                 come through your proxy, add its address to proxy.trusted, or set proxy.ip_header to a header that it \
                 overwrites",
                self.ip_header
            );
        }
    }

    fn count(&self, problem: &str) {
        self.unreadable.inc();
        if self.unreadable_warnings.is_due() {
            tracing::warn!(
                "a trusted proxy's {} header {problem}, so its visitors share one rate limit: \
                 check the proxy and proxy.ip_header",
                self.ip_header
            );
        }
    }
}

/// The time from which a warning may be given again.
struct OnceAMinute(Mutex<Instant>);

impl OnceAMinute {
    fn new() -> Self {
        Self(Instant::now().into())
    }

    fn is_due(&self) -> bool {
        let now = Instant::now();
        let mut next_warning = self.0.lock();
        let is_due = now >= *next_warning;
        if is_due {
            *next_warning = now + MINUTE;
        }
        is_due
    }
}

fn warn_of_untrusted_proxy() {
    tracing::warn!(
        "ignoring forwarding headers from a peer that is not in proxy.trusted; if it is your \
         proxy, list it there, or all visitors share one rate limit"
    );
}
