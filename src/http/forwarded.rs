//! Reading the headers in which proxies name their clients.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};

use http::HeaderName;
use http::header::FORWARDED;

/// The format in which a forwarding header lists addresses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Syntax {
    /// Comma-separated addresses, as in `X-Forwarded-For`.
    List,
    /// The format of the `Forwarded` header, as defined in RFC 7239.
    Forwarded,
    /// The format of `CloudFront-Viewer-Address`: an address that always has a port, with no brackets around IPv6.
    WithPort,
}

impl Syntax {
    pub fn of(header: &HeaderName) -> Self {
        if header == FORWARDED {
            Self::Forwarded
        } else if header.as_str() == "cloudfront-viewer-address" {
            Self::WithPort
        } else {
            Self::List
        }
    }

    /// Iterates over the hops in one header line, last first. An entry that is not an IP address yields `None`.
    pub fn hops(self, line: &[u8]) -> impl Iterator<Item = Option<IpAddr>> {
        split_backwards(line, b',').map(move |entry| {
            let ip = match self {
                Self::List => parse_address(str::from_utf8(entry).ok()?),
                Self::Forwarded => parse_address(client_of_element(entry)?),
                Self::WithPort => parse_address(str::from_utf8(entry).ok()?.rsplit_once(':')?.0),
            };
            Some(ip?.to_canonical())
        })
    }
}

/// Splits `text` at each unquoted `separator`, and yields the non-empty parts, last first. Reading from the right
/// ensures that a quote which the client left open cannot swallow what the proxies appended.
fn split_backwards(text: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(text);
    let parts = std::iter::from_fn(move || {
        let text = rest.take()?;
        let mut is_quoted = false;
        for (at, byte) in text.iter().enumerate().rev() {
            if *byte == b'"' && !(is_quoted && text[..at].ends_with(b"\\")) {
                is_quoted = !is_quoted;
            } else if *byte == separator && !is_quoted {
                rest = Some(&text[..at]);
                return Some(&text[at + 1..]);
            }
        }
        Some(text)
    });
    parts
        .map(<[u8]>::trim_ascii)
        .filter(|part| !part.is_empty())
}

/// The value of `for` in an element of `Forwarded`.
fn client_of_element(element: &[u8]) -> Option<&str> {
    split_backwards(element, b';').find_map(|pair| {
        let (name, value) = str::from_utf8(pair).ok()?.split_once('=')?;
        name.trim()
            .eq_ignore_ascii_case("for")
            .then(|| value.trim().trim_matches('"'))
    })
}

/// Parses an IP address, with or without a port and brackets.
fn parse_address(text: &str) -> Option<IpAddr> {
    if let Ok(ip) = text.parse() {
        return Some(ip);
    }
    if let Ok(socket) = text.parse::<SocketAddr>() {
        return Some(socket.ip());
    }
    if let Some(bracketed) = text.strip_prefix('[') {
        return bracketed.split_once(']')?.0.parse().ok();
    }
    // RFC 7239 lets a proxy hide the port behind a name such as `_a`.
    let (address, port) = text.rsplit_once(':')?;
    if port.starts_with('_') {
        return address.parse().ok();
    }
    port.parse::<u16>().ok()?;
    address.parse::<Ipv6Addr>().ok().map(IpAddr::V6)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hops(syntax: Syntax, line: &str) -> String {
        let names = syntax
            .hops(line.as_bytes())
            .map(|hop| hop.map_or("?".to_owned(), |ip| ip.to_string()));
        names.collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn forwarded_is_read_as_rfc_7239_writes_it() {
        for (line, expected) in [
            ("for=192.0.2.1;proto=https;by=10.0.0.1", "192.0.2.1"),
            (
                r#"For="[2001:db8::17]:4711", proto=http; for="192.0.2.2:_x""#,
                "192.0.2.2 2001:db8::17",
            ),
            ("for=unknown, for=_hidden, by=192.0.2.1", "? ? ?"),
            (
                r#"for=192.0.2.1;host="a\",for=192.0.2.9;for=192.0.2.9""#,
                "192.0.2.1",
            ),
            (r#"for=192.0.2.9;host=", for=192.0.2.1"#, "192.0.2.1 ?"),
        ] {
            assert_eq!(hops(Syntax::Forwarded, line), expected, "{line}");
        }
    }

    #[test]
    fn cloudfronts_last_group_is_always_the_port() {
        assert_eq!(hops(Syntax::WithPort, "2001:db8::1:443"), "2001:db8::1");
        assert_eq!(hops(Syntax::WithPort, "[2001:db8::1]:443"), "2001:db8::1");
        assert_eq!(hops(Syntax::WithPort, "192.0.2.1:443"), "192.0.2.1");
        assert_eq!(hops(Syntax::List, "2001:db8::1:443"), "2001:db8::1:443");
        assert_eq!(hops(Syntax::List, "2001:db8::1:46532"), "2001:db8::1");
    }
}
