//! Warnings for the operator when a proxy's address is being used in place of its visitors' addresses.

use std::sync::Once;
use std::time::Instant;

use http::header::AUTHORIZATION;
use http::request::Parts;
use http::{HeaderName, Method};
use parking_lot::Mutex;
use prometheus_client::metrics::counter::Counter;

use super::client_address::Client;
use crate::model::time::MINUTE;

const USUAL_HEADERS: [&str; 5] = [
    "x-forwarded-for",
    "forwarded",
    "x-real-ip",
    "cf-connecting-ip",
    "cloudfront-viewer-address",
];

/// Warns of forwarding headers that are ignored or cannot be read. No warning quotes a header,
/// which may hold an address.
pub struct ProxyWatch {
    ip_header: HeaderName,
    unreadable: Counter,
    next_warning: Mutex<Instant>,
    /// Ensures that the warning about an untrusted proxy is logged only once, because any visitor can trigger it.
    untrusted: Once,
}

impl ProxyWatch {
    pub fn new(ip_header: HeaderName, unreadable: Counter) -> Self {
        Self {
            ip_header,
            unreadable,
            next_warning: Instant::now().into(),
            untrusted: Once::new(),
        }
    }

    pub fn note(&self, client: Client, head: &Parts) {
        match client {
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
                if !self.untrusted.is_completed() && self.forwarding_header(head).is_some() {
                    self.untrusted.call_once(warn_of_untrusted_proxy);
                }
            }
        }
    }

    fn forwarding_header(&self, head: &Parts) -> Option<&str> {
        let mut names = USUAL_HEADERS.into_iter().chain([self.ip_header.as_str()]);
        names.find(|name| head.headers.contains_key(*name))
    }

    fn count(&self, problem: &str) {
        self.unreadable.inc();
        let now = Instant::now();
        let mut next_warning = self.next_warning.lock();
        if now >= *next_warning {
            *next_warning = now + MINUTE;
            tracing::warn!(
                "a trusted proxy's {} header {problem}, so its visitors share one rate limit: \
                 check the proxy and proxy.ip_header",
                self.ip_header
            );
        }
    }
}

fn warn_of_untrusted_proxy() {
    tracing::warn!(
        "ignoring forwarding headers from a peer that is not in proxy.trusted; if it is your \
         proxy, list it there, or all visitors share one rate limit"
    );
}
