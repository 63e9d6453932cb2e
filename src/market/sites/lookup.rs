//! Asking DNS, the site itself and Webshrinker about a site.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use base64::prelude::{BASE64_URL_SAFE, Engine};
use reqwest::header::CONTENT_ENCODING;
use reqwest::{Response, StatusCode};
use tokio::time::timeout;

use super::category::{Category, MAX_CATEGORIES};
use super::proof::{named_in_file, named_publishers, unzipped};
use super::site::Findings;
use crate::config::{MarketSettings, Webshrinker};
use crate::model::identity::Identity;
use crate::model::site::SiteAddress;
use crate::model::time::UnixMs;
use crate::net::dns::Dns;
use crate::net::outbound;
use crate::net::public_only::PublicOnlyClient;
use crate::net::upstream::Upstream;

const PROOF_FILE: &str = "/.well-known/adex.txt";
const MAX_FILE_BYTES: usize = 64 << 10;
const MAX_PAGE_BYTES: usize = 512 << 10;
const MIN_SCORE: f64 = 0.1;
/// The error of a look-up that should be tried again soon.
pub const STILL_WORKING: &str = "Webshrinker is still looking at the site";
/// Phrases that suggest that a site pays its visitors. Single words would not do, since one such as "faucet" has honest
/// uses.
const INCENTIVE_WORDS: [&str; 12] = [
    "bitcoin faucet",
    "crypto faucet",
    "faucet claim",
    "free satoshi",
    "earn free bitcoin",
    "earn free crypto",
    "paid to click",
    "paid-to-click",
    "paid to surf",
    "paid to view ads",
    "paid to watch ads",
    "autosurf",
];

/// The clients that ask about sites.
pub struct Lookups {
    dns: Dns,
    public_only: PublicOnlyClient,
    webshrinker: Option<(Upstream, Webshrinker)>,
    timeout: Duration,
    allows_other_ports: bool,
}

/// What each look-up found. An error means that the look-up got no answer, and says nothing about the site.
pub struct LookupResults {
    in_host_dns: Result<Vec<Identity>>,
    in_domain_dns: Result<Vec<Identity>>,
    in_file: Result<Vec<Identity>>,
    has_incentive_words: Result<bool>,
    /// The site's categories, or `None` if Webshrinker was not asked.
    categories: Result<Option<Vec<Category>>>,
}

impl Lookups {
    pub fn new(settings: &MarketSettings) -> Result<Self> {
        let dns = Dns::new(&settings.dns_servers, settings.fetch_timeout)?;
        let timeout = settings.fetch_timeout;
        let connect = |account: Webshrinker| {
            let service = Upstream::new("Webshrinker", account.url.clone(), timeout)?;
            anyhow::Ok((service, account))
        };
        Ok(Self {
            public_only: PublicOnlyClient::for_market(settings, timeout, dns.clone())?,
            webshrinker: settings.webshrinker.clone().map(connect).transpose()?,
            allows_other_ports: settings.allow_private_hosts,
            dns,
            timeout,
        })
    }

    pub async fn ask(&self, site: &SiteAddress, with_categories: bool) -> LookupResults {
        let host = &site.hostname;
        let dns_name = (!host.is_address()).then_some(host.as_str());
        let (in_host_dns, in_domain_dns, in_file, has_incentive_words, categories) = tokio::join!(
            self.in_time("TXT records of the hostname", self.named_in_dns(dns_name)),
            self.in_time(
                "TXT records of its domain",
                self.named_in_dns(host.domain())
            ),
            self.in_time(PROOF_FILE, self.named_in_file(site)),
            self.in_time("the home page", self.has_incentive_words(site)),
            self.in_time("categories", self.categories(site, with_categories)),
        );
        LookupResults {
            in_host_dns,
            in_domain_dns,
            in_file,
            has_incentive_words,
            categories,
        }
    }

    async fn in_time<T>(
        &self,
        what: &'static str,
        lookup: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        timeout(self.timeout, lookup)
            .await
            .context("no answer in time")
            .flatten()
            .context(what)
    }

    async fn named_in_dns(&self, name: Option<&str>) -> Result<Vec<Identity>> {
        let Some(name) = name else {
            return Ok(Vec::new());
        };
        Ok(named_publishers(&self.dns.texts(name).await?.join("\n")))
    }

    async fn named_in_file(&self, site: &SiteAddress) -> Result<Vec<Identity>> {
        let reply = self.get(site, PROOF_FILE).await?;
        let status = reply.status();
        if matches!(status, StatusCode::NOT_FOUND | StatusCode::GONE) {
            return Ok(Vec::new());
        }
        ensure!(status == StatusCode::OK, "it answered {status}");
        let encoding = reply
            .headers()
            .get(CONTENT_ENCODING)
            .and_then(|name| name.to_str().ok());
        if let Some(name @ ("br" | "zstd" | "deflate")) = encoding {
            bail!("it is compressed with {name}; store it plain or gzipped");
        }
        let file = outbound::read_body(reply, MAX_FILE_BYTES).await?;
        named_in_file(&unzipped(file, MAX_FILE_BYTES))
    }

    async fn has_incentive_words(&self, site: &SiteAddress) -> Result<bool> {
        let mut reply = self.get(site, "/").await?;
        let mut page = Vec::new();
        while page.len() < MAX_PAGE_BYTES
            && let Some(chunk) = reply.chunk().await.map_err(reqwest::Error::without_url)?
        {
            page.extend(chunk);
        }
        let page = unzipped(page, MAX_PAGE_BYTES).to_ascii_lowercase();
        Ok(INCENTIVE_WORDS
            .iter()
            .any(|words| memchr::memmem::find(&page, words.as_bytes()).is_some()))
    }

    /// Fetches a path from the site over HTTPS. Whoever serves a port other than 443 need not own the site, so the
    /// site's own port is used only with `market.allow_private_hosts`.
    async fn get(&self, site: &SiteAddress, path: &str) -> Result<Response> {
        let port = match site.port {
            Some(port) if self.allows_other_ports => port,
            _ => 443,
        };
        self.public_only
            .get(format!("https://{}:{port}{path}", site.hostname).parse()?)
            .await
    }

    async fn categories(
        &self,
        site: &SiteAddress,
        is_wanted: bool,
    ) -> Result<Option<Vec<Category>>> {
        let Some((service, account)) = &self.webshrinker else {
            return Ok(None);
        };
        if !is_wanted {
            return Ok(None);
        }
        let encoded = BASE64_URL_SAFE.encode(format!("https://{}", site.hostname));
        let path = format!("/categories/v3/{encoded}");
        let request = service
            .client
            .get(service.url.with(&path))
            .basic_auth(&account.key, Some(&account.secret));
        let (status, body) = service.send(request).await?;
        // Webshrinker answers 202, with a placeholder category, while it is still classifying the site.
        ensure!(status != StatusCode::ACCEPTED, STILL_WORKING);
        if !status.is_success() {
            return Err(service.down(format_args!("it answered {status}")).into());
        }
        let answer: serde_json::Value = serde_json::from_slice(&body)?;
        let listed = answer["data"][0]["categories"]
            .as_array()
            .context("Webshrinker's answer has no list of categories")?;
        let score =
            |score: &serde_json::Value| score.as_f64().or_else(|| score.as_str()?.parse().ok());
        let likely = listed
            .iter()
            .filter(|category| score(&category["score"]).is_some_and(|score| score > MIN_SCORE));
        let categories = likely.filter_map(|category| category["id"].as_str()?.parse().ok());
        Ok(Some(categories.take(MAX_CATEGORIES).collect()))
    }
}

impl LookupResults {
    /// Updates a site's findings. A look-up that failed leaves its last finding in place.
    pub fn record_in(self, findings: &mut Findings, now: UnixMs) {
        let mut failures = Vec::new();
        if let Some(named) = answered(self.in_host_dns, &mut failures) {
            findings.in_host_dns = named;
        }
        if let Some(named) = answered(self.in_domain_dns, &mut failures) {
            findings.in_domain_dns = named;
        }
        if let Some(named) = answered(self.in_file, &mut failures) {
            findings.in_file = named;
        }
        if let Some(has_words) = answered(self.has_incentive_words, &mut failures) {
            findings.had_incentive_words |= has_words;
        }
        if let Some(Some(categories)) = answered(self.categories, &mut failures) {
            findings.categories = categories;
            findings.categorised = Some(now);
        }
        findings.failures = failures;
        findings.checked = now;
    }
}

/// Returns what a look-up found. If it failed, adds the cause to `failures` and returns `None`.
fn answered<T>(lookup: Result<T>, failures: &mut Vec<String>) -> Option<T> {
    if let Err(error) = &lookup {
        failures.push(format!("{error}: {:.200}", error.root_cause().to_string()));
    }
    lookup.ok()
}
