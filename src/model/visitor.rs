//! What a request says of the client that sent it.

use std::borrow::Cow;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::hints::Hints;
use super::identity::Identity;
use super::user_agent::UserAgent;

/// The longest name that DNS allows.
pub const MAX_HOST_BYTES: usize = 253;

/// The sender of a request. A text field is empty if its value is unknown.
#[derive(Clone, Debug)]
pub struct Visitor<'a> {
    pub uid: Option<Identity>,
    pub address: ClientAddress,
    pub country: Cow<'a, str>,
    pub user_agent: UserAgent,
    /// The complete `User-Agent` header. `user_agent` is parsed from only its first 500 bytes.
    pub user_agent_header: Cow<'a, str>,
    /// The `Referer` header.
    pub referrer: Cow<'a, str>,
    pub accept_language: Cow<'a, str>,
    pub hints: Hints<'a>,
    /// Whether the request is for the tracking pixel.
    pub wants_pixel: bool,
}

impl Visitor<'_> {
    /// An anonymous visitor that sent no headers.
    pub fn at(address: ClientAddress) -> Self {
        Self {
            uid: None,
            address,
            country: Cow::default(),
            user_agent: UserAgent::new(""),
            user_agent_header: Cow::default(),
            referrer: Cow::default(),
            accept_language: Cow::default(),
            hints: Hints::default(),
            wants_pixel: false,
        }
    }

    pub fn into_owned(self) -> Visitor<'static> {
        let own = |text: Cow<'_, str>| Cow::Owned(text.into_owned());
        Visitor {
            uid: self.uid,
            address: self.address,
            country: own(self.country),
            user_agent: self.user_agent,
            user_agent_header: own(self.user_agent_header),
            referrer: own(self.referrer),
            accept_language: own(self.accept_language),
            hints: self.hints.into_owned(),
            wants_pixel: self.wants_pixel,
        }
    }

    pub fn is_bot(&self) -> bool {
        if self.wants_pixel {
            return self.user_agent.is_crawler_at_pixel();
        }
        self.user_agent.is_crawler()
    }

    /// The most preferred language, such as `pt-BR`.
    pub fn language(&self) -> &str {
        let mut best = "";
        let mut best_weight = 0.0_f32;
        for entry in self.accept_language.split(',') {
            let (tag, weight) = entry.split_once(';').unwrap_or((entry, "1"));
            let weight = weight
                .trim()
                .trim_start_matches("q=")
                .parse()
                .unwrap_or(0.0);
            if weight > best_weight {
                best = tag.trim();
                best_weight = weight;
            }
        }
        best
    }
}

/// A client's IP address, and the key under which rate limits count it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ClientAddress {
    pub ip: IpAddr,
    pub key: ClientKey,
}

/// The key that identifies one client for rate limits: an IPv4 address, or an IPv6 prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ClientKey(pub [u8; 16]);

impl ClientAddress {
    pub fn new(ip: IpAddr, ipv6_prefix_bits: u8) -> Self {
        let ip = behind_nat64(ip).unwrap_or(ip.to_canonical());
        let key = match ip {
            IpAddr::V4(v4) => v4.to_ipv6_mapped(),
            IpAddr::V6(v6) => {
                let host_part = u128::MAX.checked_shr(ipv6_prefix_bits.into()).unwrap_or(0);
                Ipv6Addr::from_bits(v6.to_bits() & !host_part)
            }
        };
        Self {
            ip,
            key: ClientKey(key.octets()),
        }
    }
}

/// Extracts the IPv4 address that a NAT64 gateway has embedded in an IPv6 address. The prefix must be the well-known
/// one of RFC 6052, or a /96 within the local-use one of RFC 8215.
fn behind_nat64(ip: IpAddr) -> Option<IpAddr> {
    let IpAddr::V6(ip) = ip else { return None };
    let ([0x64, 0xff9b, 0, 0, 0, 0, ..] | [0x64, 0xff9b, 1, _, 0, 0, ..]) = ip.segments() else {
        return None;
    };
    let client = Ipv4Addr::from_bits(ip.to_bits() as u32);
    // Loopback is exempt from the request ceiling, so a remote client must not be able to pose as it.
    (!client.is_loopback() && !client.is_unspecified()).then_some(client.into())
}

/// Whether this is two letters or digits, as in `BG` or `T1`.
pub fn is_country_code(text: &str) -> bool {
    text.len() == 2 && text.bytes().all(|byte| byte.is_ascii_alphanumeric())
}

/// Returns the host of a URL in lower case and without its port, or an empty string if there is no valid host.
pub fn host_of(url: &str) -> Cow<'_, str> {
    let host = match plain_host(url) {
        Some(host) => Cow::Borrowed(host),
        None => Cow::Owned(parsed_host(url).unwrap_or_default()),
    };
    if host.len() > MAX_HOST_BYTES {
        return Cow::Borrowed("");
    }
    host
}

fn parsed_host(url: &str) -> Option<String> {
    Some(url::Url::parse(url).ok()?.host_str()?.to_lowercase())
}

/// Whether each byte may be in a label of a host in normal form. Looking a byte up is half the work of comparing it.
static IS_IN_LABEL: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0_u8;
    while byte.is_ascii() {
        table[byte as usize] = matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-');
        byte += 1;
    }
    table
};

/// Returns the host of a URL that is already in normal form, or `None` if the URL needs a full parse. Nearly every
/// referrer is in normal form, and a full parse would cost as much as pricing the event.
fn plain_host(url: &str) -> Option<&str> {
    let Some(rest) = url
        .strip_prefix("https://")
        .or_else(|| url.strip_prefix("http://"))
    else {
        return url.is_empty().then_some("");
    };
    let mut label_start = 0;
    let mut length = 0;
    for byte in rest.as_bytes() {
        match byte {
            _ if IS_IN_LABEL[usize::from(*byte)] => {}
            b'.' => label_start = length + 1,
            b'/' => break,
            _ => return None,
        }
        length += 1;
    }
    let host = rest.get(..length)?;
    // A host whose last label begins with a digit may be an IPv4 address in another spelling.
    host.as_bytes()
        .get(label_start)?
        .is_ascii_lowercase()
        .then_some(host)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hosts_are_normalised() {
        for (url, host) in [
            ("https://news.example/story?a=b", "news.example"),
            ("https://news.example", "news.example"),
            ("HTTP://user@News.Example:8080/", "news.example"),
            ("http://localhost@news.example/", "news.example"),
            ("http://127.1/", "127.0.0.1"),
            ("https://bücher.example/", "xn--bcher-kva.example"),
            ("android-app://com.example.app", "com.example.app"),
            ("about:blank", ""),
            ("not a url", ""),
            ("", ""),
            (&format!("https://{}/", "a".repeat(300)), ""),
        ] {
            assert_eq!(host_of(url), host, "{url}");
        }
    }

    #[test]
    fn one_client_is_one_key() {
        let key = |text: &str, bits| ClientAddress::new(text.parse().unwrap(), bits).key;
        assert_eq!(key("198.51.100.1", 64), key("::ffff:198.51.100.1", 64));
        assert_ne!(key("198.51.100.1", 64), key("198.51.100.2", 64));
        assert_eq!(key("2001:db8:1:1::1", 64), key("2001:db8:1:1:ffff::2", 64));
        assert_ne!(key("2001:db8:1:1::1", 64), key("2001:db8:1:2::1", 64));
        assert_ne!(key("2001:db8::1", 128), key("2001:db8::2", 128));
    }

    #[test]
    fn a_nat64_client_is_its_ipv4_address() {
        let client = |text: &str| ClientAddress::new(text.parse().unwrap(), 64);
        assert_eq!(client("64:ff9b::192.0.2.1"), client("192.0.2.1"));
        assert_eq!(client("64:ff9b:1:fffe::c000:202"), client("192.0.2.2"));
        assert!(client("64:ff9b::127.0.0.1").ip.is_ipv6());
    }
}
