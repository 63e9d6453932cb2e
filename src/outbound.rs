//! The HTTP client for services that the operator or the user has named.

use std::time::Duration;

use reqwest::redirect::Policy;
use reqwest::{Client, Url};
use url::Host;

/// Follows no redirect, so that a token goes only where it was sent. A proxy is never used for loopback.
pub fn client(timeout: Duration, target: &Url) -> reqwest::Result<Client> {
    let is_loopback = match target.host() {
        Some(Host::Ipv4(ip)) => ip.is_loopback(),
        Some(Host::Ipv6(ip)) => ip.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    };
    let builder = Client::builder().timeout(timeout).redirect(Policy::none()).user_agent("tollgate");
    if is_loopback { builder.no_proxy() } else { builder }.build()
}
