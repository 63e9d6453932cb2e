//! Finding the client behind trusted proxies.

use std::net::IpAddr;

use http::HeaderMap;

use super::forwarded::Syntax;
use crate::config::Proxy;

pub fn is_trusted(proxy: &Proxy, ip: IpAddr) -> bool {
    proxy.trusted.iter().any(|network| network.contains(&ip))
}

/// The client's IP address, and how it was determined.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Client {
    /// The address of the connection's peer, which is not a trusted proxy.
    Direct(IpAddr),
    /// The address that trusted proxies gave in the forwarding header.
    Named(IpAddr),
    /// The address of a trusted proxy that sent no forwarding header, or an empty one.
    Unnamed(IpAddr),
    /// The address of a trusted proxy whose entry in the forwarding header is not an IP address.
    Unreadable(IpAddr),
}

impl Client {
    /// Finds the client by reading the forwarding header from the right, where each entry was written by the next hop.
    /// The first untrusted hop is the client. Entries to its left are ignored, because the client could forge them.
    pub fn find(proxy: &Proxy, peer: IpAddr, headers: &HeaderMap) -> Self {
        let peer = peer.to_canonical();
        if !is_trusted(proxy, peer) {
            return Self::Direct(peer);
        }
        let syntax = Syntax::of(&proxy.ip_header);
        let lines = headers.get_all(&proxy.ip_header).into_iter().rev();
        let mut client = Self::Unnamed(peer);
        for hop in lines.flat_map(|line| syntax.hops(line.as_bytes())) {
            let Some(hop) = hop else {
                return Self::Unreadable(client.ip());
            };
            client = Self::Named(hop);
            if !is_trusted(proxy, hop) {
                break;
            }
        }
        client
    }

    pub fn ip(self) -> IpAddr {
        let (Self::Direct(ip) | Self::Named(ip) | Self::Unnamed(ip) | Self::Unreadable(ip)) = self;
        ip
    }
}

#[cfg(test)]
mod tests {
    use http::HeaderValue;

    use super::*;
    use crate::config::Config;

    fn client(peer: &str, lines: &[&[u8]]) -> String {
        let proxy = Config::from_toml("proxy.trusted = ['10.0.0.0/8']")
            .unwrap()
            .proxy;
        let mut headers = HeaderMap::new();
        for line in lines {
            headers.append("x-forwarded-for", HeaderValue::from_bytes(line).unwrap());
        }
        Client::find(&proxy, peer.parse().unwrap(), &headers)
            .ip()
            .to_string()
    }

    #[test]
    fn the_client_is_the_rightmost_hop_that_is_not_trusted() {
        assert_eq!(client("192.0.2.9", &[b"192.0.2.1"]), "192.0.2.9");
        assert_eq!(client("10.0.0.1", &[]), "10.0.0.1");
        assert_eq!(
            client("::ffff:10.0.0.1", &[b"192.0.2.2, 192.0.2.1, 10.0.0.2"]),
            "192.0.2.1"
        );
        assert_eq!(
            client("10.0.0.1", &[b"192.0.2.2", b"192.0.2.1,", b"10.0.0.2"]),
            "192.0.2.1"
        );
        assert_eq!(client("10.0.0.1", &[b"10.0.0.3, 10.0.0.2"]), "10.0.0.3");
    }

    #[test]
    fn ports_and_brackets_are_dropped() {
        assert_eq!(client("10.0.0.1", &[b"192.0.2.1:5000"]), "192.0.2.1");
        assert_eq!(client("10.0.0.1", &[b"[2001:db8::1]:5000"]), "2001:db8::1");
        assert_eq!(client("10.0.0.1", &[b"[::ffff:192.0.2.1]"]), "192.0.2.1");
    }

    #[test]
    fn junk_never_reaches_past_a_proxy() {
        assert_eq!(client("10.0.0.1", &[b"\xff\xfe, 192.0.2.1"]), "192.0.2.1");
        assert_eq!(client("10.0.0.1", &[b"192.0.2.1, unknown"]), "10.0.0.1");
    }
}
