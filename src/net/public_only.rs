//! Fetching URLs that untrusted users supply, without letting them reach the operator's own network (SSRF).

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use ipnet::{Ipv4Net, Ipv6Net};
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::header::LOCATION;
use reqwest::{Client, ClientBuilder, Method, RequestBuilder, Response};
use url::{Host, Url};

use super::dns::Dns;
use crate::config::MarketSettings;

use crate::net::outbound;

const MAX_REDIRECTS: usize = 5;

const fn v4(octets: [u8; 3], bits: u8) -> Ipv4Net {
    Ipv4Net::new_assert(Ipv4Addr::new(octets[0], octets[1], octets[2], 0), bits)
}

const fn v6(first: u16, second: u16, bits: u8) -> Ipv6Net {
    Ipv6Net::new_assert(Ipv6Addr::new(first, second, 0, 0, 0, 0, 0, 0), bits)
}

/// IANA's special-purpose IPv4 blocks that are not globally reachable, plus the multicast and reserved
/// ranges.
const SPECIAL_V4: [Ipv4Net; 14] = [
    v4([0, 0, 0], 8),
    v4([10, 0, 0], 8),
    v4([100, 64, 0], 10),
    v4([127, 0, 0], 8),
    v4([169, 254, 0], 16),
    v4([172, 16, 0], 12),
    v4([192, 0, 0], 24),
    v4([192, 0, 2], 24),
    v4([192, 88, 99], 24),
    v4([192, 168, 0], 16),
    v4([198, 18, 0], 15),
    v4([198, 51, 100], 24),
    v4([203, 0, 113], 24),
    v4([224, 0, 0], 3),
];
const GLOBAL_UNICAST_V6: Ipv6Net = v6(0x2000, 0, 3);
/// The IPv6 blocks for protocol assignments (which include Teredo), documentation and 6to4. Teredo and
/// 6to4 tunnels could reach any IPv4 address.
const SPECIAL_V6: [Ipv6Net; 4] = [
    v6(0x2001, 0, 23),
    v6(0x2001, 0xdb8, 32),
    v6(0x3fff, 0, 20),
    v6(0x2002, 0, 16),
];
const NAT64: Ipv6Net = v6(0x64, 0xff9b, 96);

fn is_public(ip: IpAddr) -> bool {
    match ip.to_canonical() {
        IpAddr::V4(ip) => !SPECIAL_V4.iter().any(|block| block.contains(&ip)),
        IpAddr::V6(ip) if NAT64.contains(&ip) => {
            is_public(Ipv4Addr::from_bits(ip.to_bits() as u32).into())
        }
        IpAddr::V6(ip) => {
            GLOBAL_UNICAST_V6.contains(&ip) && !SPECIAL_V6.iter().any(|block| block.contains(&ip))
        }
    }
}

/// A DNS resolver that refuses private addresses. The client connects to exactly the addresses that
/// were checked, so a second look-up cannot bypass the check.
#[derive(Clone)]
struct Guard {
    dns: Dns,
    allows_private: bool,
}

impl Guard {
    fn check(&self, ip: IpAddr) -> Result<()> {
        ensure!(
            self.allows_private || is_public(ip),
            "its address is not public"
        );
        Ok(())
    }
}

impl Resolve for Guard {
    fn resolve(&self, name: Name) -> Resolving {
        let guard = self.clone();
        Box::pin(async move {
            let addresses = guard.dns.addresses(name.as_str()).await?;
            for ip in &addresses {
                guard.check(*ip)?;
            }
            Ok(Box::new(addresses.into_iter().map(|ip| SocketAddr::new(ip, 0))) as Addrs)
        })
    }
}

/// An HTTP client that dials only public addresses, unless the settings allow private ones.
pub struct PublicOnlyClient {
    client: Client,
    guard: Guard,
}

impl PublicOnlyClient {
    /// Creates the client. It uses no proxy, since a proxy would resolve names itself and bypass the check.
    pub fn new(builder: ClientBuilder, dns: Dns, allows_private: bool) -> Result<Self> {
        let guard = Guard {
            dns,
            allows_private,
        };
        Ok(Self {
            client: builder
                .no_proxy()
                .dns_resolver(Arc::new(guard.clone()))
                .build()?,
            guard,
        })
    }

    /// Creates the market's client. It keeps no idle connections, since the market seldom asks a host twice.
    pub fn for_market(settings: &MarketSettings, timeout: Duration, dns: Dns) -> Result<Self> {
        let builder = outbound::builder(timeout)?.pool_max_idle_per_host(0);
        Self::new(builder, dns, settings.allow_private_hosts)
    }

    /// Starts a request that follows no redirects. Fails if the URL's host is an IP address that is not
    /// allowed.
    pub fn request(&self, method: Method, url: Url) -> Result<RequestBuilder> {
        match url.host() {
            Some(Host::Ipv4(ip)) => self.guard.check(ip.into())?,
            Some(Host::Ipv6(ip)) => self.guard.check(ip.into())?,
            _ => {}
        }
        Ok(self.client.request(method, url))
    }

    /// Fetches a URL. It follows redirects, but never away from HTTPS. The caller bounds the time
    /// of all hops together.
    pub async fn get(&self, mut url: Url) -> Result<Response> {
        for _ in 0..=MAX_REDIRECTS {
            let reply = self
                .request(Method::GET, url.clone())?
                .send()
                .await
                .map_err(reqwest::Error::without_url)?;
            let location = match reply.headers().get(LOCATION) {
                Some(location) if reply.status().is_redirection() => location,
                _ => return Ok(reply),
            };
            let next = url
                .join(&String::from_utf8_lossy(location.as_bytes()))
                .context("it redirects to an invalid URL")?;
            ensure!(
                next.scheme() == "https" || next.scheme() == url.scheme(),
                "it redirects away from HTTPS"
            );
            url = next;
        }
        bail!("it redirects more than {MAX_REDIRECTS} times")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_globally_reachable_addresses_are_public() {
        let public = "1.0.0.1 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 172.15.255.255 \
                      172.32.0.0 198.20.0.0 \
                      223.255.255.255 2001:200::1 2a00::1 ::ffff:11.0.0.1 64:ff9b::11.0.0.1";
        let private = "0.0.0.0 0.1.2.3 10.1.2.3 100.64.0.0 100.127.255.255 127.9.9.9 169.254.1.1 \
                       172.16.0.0 \
                       172.31.255.255 192.0.0.8 192.0.2.1 192.168.1.1 198.19.0.1 198.51.100.1 \
                       203.0.113.1 224.0.0.1 \
                       240.0.0.1 255.255.255.255 :: \
                       ::1 ::10.0.0.1 ::ffff:127.0.0.1 64:ff9b::10.0.0.1 64:ff9b:1::1 \
                       fc00::1 fd12::1 fe80::1 fec0::1 ff02::1 2001::1 2001:db8::1 2002:7f00:1:: \
                       3fff::1";
        for (addresses, expected) in [(public, true), (private, false)] {
            for address in addresses.split_whitespace() {
                assert_eq!(is_public(address.parse().unwrap()), expected, "{address}");
            }
        }
    }
}
