//! Finding the client behind trusted proxies.

use std::net::{IpAddr, SocketAddr};
use std::sync::Once;

use http::HeaderMap;

use crate::config::Proxy;
use crate::model::visitor::is_country_code;

pub fn is_trusted(proxy: &Proxy, ip: IpAddr) -> bool {
    proxy.trusted.iter().any(|network| network.contains(&ip))
}

/// The client's address. It walks the header from the right, where each entry was written by the
/// hop after it. The first hop that is not trusted is the client, and all to its left is that
/// client's own text.
pub fn client_ip(proxy: &Proxy, peer: IpAddr, headers: &HeaderMap) -> IpAddr {
    let lines = headers.get_all(&proxy.ip_header).into_iter().rev();
    let entries = lines
        .flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b','))
        .map(<[u8]>::trim_ascii);
    let mut hop = peer.to_canonical();
    for entry in entries.filter(|entry| !entry.is_empty()) {
        match parse_entry(entry) {
            Some(earlier) if is_trusted(proxy, hop) => hop = earlier,
            _ => break,
        }
    }
    hop
}

/// Warns of forwarding headers that are ignored. It does so once, since any visitor can send them
/// too.
pub fn warn_of_untrusted_proxy(proxy: &Proxy, peer: IpAddr, headers: &HeaderMap) {
    static WARNED: Once = Once::new();
    let usual = [
        "x-forwarded-for",
        "forwarded",
        "x-real-ip",
        "cf-connecting-ip",
    ];
    let is_forwarded = || {
        usual
            .into_iter()
            .chain([proxy.ip_header.as_str()])
            .any(|name| headers.contains_key(name))
    };
    if !WARNED.is_completed() && !is_trusted(proxy, peer.to_canonical()) && is_forwarded() {
        WARNED.call_once(|| {
            tracing::warn!(
                "ignoring forwarding headers from a peer that is not in proxy.trusted; \
                 if it is your proxy, \
                 list it there, or all visitors share one rate limit"
            );
        });
    }
}

fn parse_entry(entry: &[u8]) -> Option<IpAddr> {
    let text = str::from_utf8(entry).ok()?;
    let with_port = || text.parse::<SocketAddr>().ok().map(|address| address.ip());
    let in_brackets = || text.strip_prefix('[')?.strip_suffix(']')?.parse().ok();
    text.parse()
        .ok()
        .or_else(with_port)
        .or_else(in_brackets)
        .map(|ip: IpAddr| ip.to_canonical())
}

/// The country that a trusted proxy names.
pub fn country<'a>(proxy: &Proxy, peer: IpAddr, headers: &'a HeaderMap) -> Option<&'a str> {
    let name = proxy.country_header.as_ref()?;
    if !is_trusted(proxy, peer.to_canonical()) {
        return None;
    }
    let code = headers.get(name)?.to_str().ok()?;
    is_country_code(code).then_some(code)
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
        client_ip(&proxy, peer.parse().unwrap(), &headers).to_string()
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
