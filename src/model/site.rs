//! Sites' addresses.

use std::borrow::Borrow;
use std::fmt;
use std::net::Ipv4Addr;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use url::Url;

const MAX_HOSTNAME_BYTES: usize = 253;
const NOT_A_SITE: &str = "must be the address of a site, such as https://news.example";

/// A site's hostname: in lower case and ASCII, without a final dot.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub struct Hostname(String);

impl Hostname {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn is_address(&self) -> bool {
        self.0.parse::<Ipv4Addr>().is_ok()
    }

    /// Returns the registrable domain that this hostname is a subdomain of, if any. A public suffix, such as a hosting
    /// service's domain, is never returned.
    pub fn domain(&self) -> Option<&str> {
        psl::domain_str(&self.0).filter(|domain| *domain != self.0 && !self.is_address())
    }

    /// Parses the site of a publisher's account, with or without its scheme. Only the host counts.
    pub fn parse_site(text: &str) -> Result<Self, &'static str> {
        let rest = match text.trim().split_once("://") {
            Some((scheme, rest)) if ["http", "https"].contains(&&*scheme.to_lowercase()) => rest,
            Some(_) => return Err(NOT_A_SITE),
            None => text.trim(),
        };
        let address: SiteAddress = format!("https://{rest}").parse().map_err(|_| NOT_A_SITE)?;
        let hostname = address.hostname;
        if psl::domain_str(&hostname.0).is_none() && hostname.0 != "localhost" {
            return Err(
                "must be one site, such as https://news.example, and not a suffix that many share",
            );
        }
        Ok(hostname)
    }

    /// Parses a site that a campaign lists. A path is refused, since its writer means a part of the site.
    pub fn parse_whole_site(text: &str) -> Result<Self, &'static str> {
        let site = Self::parse_site(text)?;
        let address = text.split_once("://").map_or(text, |(_, address)| address);
        if address.trim().trim_end_matches('/').contains('/') {
            return Err("must have no path, since a site counts as a whole");
        }
        Ok(site)
    }

    /// Whether a page on `host` is on this site. A site covers its subdomains, and `www.news.example` also covers
    /// `news.example`.
    pub fn covers(&self, host: &str) -> bool {
        let host = host.strip_suffix('.').unwrap_or(host);
        match host.strip_suffix(&self.0) {
            Some(subdomain) => subdomain.is_empty() || subdomain.ends_with('.'),
            None => self.0.strip_prefix("www.") == Some(host),
        }
    }

    /// Returns the hostname with `www.` added or removed. Returns `None` for an IP address, or if the result would be a
    /// public suffix, which is nobody's site.
    pub fn twin(&self) -> Option<String> {
        match self.0.strip_prefix("www.") {
            Some(bare) => psl::domain_str(bare).map(|_| bare.to_owned()),
            None => (!self.is_address()).then(|| format!("www.{}", self.0)),
        }
    }
}

impl Borrow<str> for Hostname {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Hostname {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.0)
    }
}

/// The hostname and the port at which a site is served.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SiteAddress {
    pub hostname: Hostname,
    pub port: Option<u16>,
}

impl FromStr for SiteAddress {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let url = Url::parse(text)
            .ok()
            .filter(|url| url.scheme() == "https")
            .ok_or("must be an https URL")?;
        let host = url.host_str().unwrap_or_default();
        let host = host.strip_suffix('.').unwrap_or(host);
        // The characters are restricted because a URL may have quotes in its host, and the ad view puts the host in a
        // link.
        let is_label = |label: &str| {
            (1..=63).contains(&label.len())
                && label
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        };
        if host.len() > MAX_HOSTNAME_BYTES
            || !host.split('.').all(is_label)
            || url.authority().contains('@')
        {
            return Err("must have a valid hostname, and no user name");
        }
        Ok(Self {
            hostname: Hostname(host.to_owned()),
            port: url.port(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn host(url: &str) -> Hostname {
        url.parse::<SiteAddress>().unwrap().hostname
    }

    #[test]
    fn a_site_covers_its_subdomains_and_no_lookalike() {
        let covers = |site, host| Hostname::parse_site(site).unwrap().covers(host);
        for host in ["news.example", "a.b.news.example", "news.example."] {
            assert!(covers("HTTP://News.Example/blog", host), "{host}");
        }
        for host in [
            "fakenews.example",
            "news.example.evil.example",
            "example",
            "",
        ] {
            assert!(!covers("news.example", host), "{host}");
        }
        assert!(covers("www.news.example", "news.example"));
        assert!(!covers("www.news.example", "blog.news.example"));
        for bad in [
            "com",
            "https://github.io",
            "ftp://news.example",
            "a b.example",
            "*.news.example",
            "",
        ] {
            assert!(Hostname::parse_site(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn one_site_has_one_name() {
        assert_eq!(
            host("https://News.Example.:8443/a?b").as_str(),
            "news.example"
        );
        assert_eq!(
            host("https://bücher.example").as_str(),
            "xn--bcher-kva.example"
        );
        for bad in [
            "http://news.example",
            "news.example",
            "https://a\"b.example",
            "https://a..example",
            "https://me@news.example",
        ] {
            assert!(bad.parse::<SiteAddress>().is_err(), "{bad}");
        }
    }

    #[test]
    fn a_public_suffix_is_neither_a_domain_nor_a_twin() {
        for (url, domain, twin) in [
            (
                "https://a.b.example.co.uk",
                Some("example.co.uk"),
                Some("www.a.b.example.co.uk"),
            ),
            (
                "https://www.example.com",
                Some("example.com"),
                Some("example.com"),
            ),
            ("https://example.com", None, Some("www.example.com")),
            (
                "https://someone.github.io",
                None,
                Some("www.someone.github.io"),
            ),
            ("https://www.github.io", None, None),
            ("https://192.0.2.1", None, None),
        ] {
            assert_eq!(
                (host(url).domain(), host(url).twin().as_deref()),
                (domain, twin),
                "{url}"
            );
        }
    }
}
