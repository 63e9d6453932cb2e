//! URLs of other services.

use std::net::IpAddr;
use std::str::FromStr;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC};
use url::Url;

/// The characters that are percent-encoded: all except the unreserved characters of a URL.
pub const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');
/// The path under which a closed network's sentry serves its market.
pub const MARKET_PATH: &str = "/market";

/// Returns a path of a closed network's sentry as its market sees it, if the path is under the market.
pub fn path_in_market(path: &str) -> Option<&str> {
    path.strip_prefix(MARKET_PATH)
        .filter(|rest| rest.starts_with('/'))
}

/// An `http` or `https` URL.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HttpUrl(pub Url);

impl FromStr for HttpUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match Url::parse(text) {
            Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(Self(url)),
            _ => Err("must be an http or https URL"),
        }
    }
}

/// Leaves out any user name, password and query, which may be secrets.
impl std::fmt::Display for HttpUrl {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            out,
            "{}{}",
            self.0.origin().ascii_serialization(),
            self.0.path().trim_end_matches('/')
        )
    }
}

impl HttpUrl {
    /// Parses the address of a page that a person has pasted.
    pub fn parse_link(text: &str) -> Result<Self, &'static str> {
        let url: Self = text.parse()?;
        check_one_scheme(&url.0)?;
        if url
            .0
            .host_str()
            .is_some_and(|host| host.contains([',', ';']))
        {
            return Err("must be one URL; repeat the flag for several");
        }
        Ok(url)
    }

    /// Parses the URL at which everyone reaches a closed network.
    pub fn parse_root(text: &str) -> Result<Self, &'static str> {
        let root = Self::parse_link(text)?;
        let url = &root.0;
        if url.query().is_some() || url.fragment().is_some() || url.authority().contains('@') {
            return Err("must have no user name, query or fragment");
        }
        Ok(root)
    }

    /// Returns the URL of the market of the closed network at this URL.
    pub fn of_market(&self) -> Self {
        let mut url = self.0.clone();
        url.set_path(&format!(
            "{}{MARKET_PATH}",
            self.0.path().trim_end_matches('/')
        ));
        Self(url)
    }

    /// Returns this URL without a final `/market`, which is the URL of the closed network that has this market.
    pub fn without_market(&self) -> Self {
        let (mut url, path) = (self.0.clone(), self.0.path().trim_end_matches('/'));
        url.set_path(path.strip_suffix(MARKET_PATH).unwrap_or(path));
        Self(url)
    }

    /// Whether the URL's host is `localhost` or a loopback address.
    pub fn is_loopback(&self) -> bool {
        self.0.host_str().is_some_and(is_loopback_host)
    }

    /// Returns this URL with `path` appended. `path` must start with a slash, and may include a query.
    pub fn with(&self, path: &str) -> String {
        format!("{}{path}", self.0.as_str().trim_end_matches('/'))
    }
}

/// Fails for a URL such as `https://https://shop.example`, which is valid and leads to the host `https`.
pub fn check_one_scheme(url: &Url) -> Result<(), &'static str> {
    match url.host_str() {
        Some("http" | "https") => Err("begins with its scheme twice; leave out the first"),
        _ => Ok(()),
    }
}

/// Whether `host`, as written in a URL, is `localhost` or a loopback address.
pub fn is_loopback_host(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host == "localhost" || address.is_ok_and(|ip| ip.is_loopback())
}
