//! Calls to validators. Each server takes a few at once, so a slow one holds up only its own
//! campaigns.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use quick_cache::sync::Cache;
use reqwest::{Client, Response};
use tokio::sync::Semaphore;

use url::{Origin, Url};

use crate::config::MarketSettings;
use crate::model::url::HttpUrl;
use crate::net::dns::Dns;
use crate::net::outbound;
use crate::net::public_only::PublicOnlyClient;
use crate::net::server::Server;
use crate::runtime::health::Health;

/// To all servers that are not in the settings together, for the campaigns of one that is.
const UNLISTED_CALLS_PER_SOURCE: usize = 128;
const REMEMBERED_UNLISTED: usize = 4_096;
const MAX_ANSWER_BYTES: usize = 4 << 20;
/// A page holds 512 channels, of up to 70 kB.
const MAX_PAGE_BYTES: usize = 48 << 20;
const TIMEOUTS_PER_PAGE: u32 = 6;

/// The clients for validators, whether the settings list them or only a campaign names them.
pub struct Validators {
    pub sources: Vec<Arc<Source>>,
    public_only: PublicOnlyClient,
    unlisted_servers: Cache<Origin, Arc<Server>>,
    timeout: Duration,
}

/// A validator of the settings.
pub struct Source {
    pub name: String,
    pub health: Health,
    url: HttpUrl,
    client: Client,
    server: Server,
    unlisted_permits: Semaphore,
}

/// One spelling of a validator's URL, without any password.
pub fn canonical(url: &str) -> String {
    url.parse::<HttpUrl>()
        .map(|url| url.to_string())
        .unwrap_or_default()
}

impl Validators {
    pub fn new(settings: &MarketSettings) -> Result<Self> {
        let timeout = settings.fetch_timeout;
        let mut sources: Vec<Arc<Source>> = Vec::new();
        for url in &settings.validators {
            if sources.iter().all(|source| source.name != url.to_string()) {
                sources.push(Arc::new(Source {
                    name: url.to_string(),
                    health: Health::new(format!("the validator {url}")),
                    client: outbound::client(timeout * TIMEOUTS_PER_PAGE, url)?,
                    url: url.clone(),
                    server: Server::new(),
                    unlisted_permits: Semaphore::new(UNLISTED_CALLS_PER_SOURCE),
                }));
            }
        }
        let public_only =
            PublicOnlyClient::for_market(settings, Dns::new(&settings.dns_servers, timeout)?)?;
        Ok(Self {
            sources,
            public_only,
            unlisted_servers: Cache::new(REMEMBERED_UNLISTED),
            timeout,
        })
    }

    pub fn source(&self, name: &str) -> Option<&Arc<Source>> {
        self.sources.iter().find(|source| source.name == name)
    }

    /// Fetches a path from `validator`, a URL in a campaign that `listed_by` listed. Unless that
    /// URL is in the settings, it must lead to a public address.
    ///
    /// The call counts against its server until `digest` has made something small of the body.
    pub async fn get<T, Digested: Future<Output = T>>(
        &self,
        listed_by: &str,
        validator: &str,
        path: &str,
        digest: impl FnOnce(Vec<u8>) -> Digested,
    ) -> Result<T> {
        if let Some(source) = self.source(&canonical(validator)) {
            let fetch = source.get(path, MAX_ANSWER_BYTES);
            let (body, _place) = source
                .server
                .call_keeping_place(None, self.timeout, fetch)
                .await?;
            return Ok(digest(body).await);
        }
        let url: Url = format!("{}{path}", validator.trim_end_matches('/')).parse()?;
        let lister = self
            .source(listed_by)
            .context("no validator of the settings lists it")?;
        let server = self
            .unlisted_servers
            .get_or_insert_with(&url.origin(), || anyhow::Ok(Arc::new(Server::new())))?;
        let fetch = async { read(self.public_only.get(url).await?, MAX_ANSWER_BYTES).await };
        let (body, _place) = server
            .call_keeping_place(Some(&lister.unlisted_permits), self.timeout, fetch)
            .await?;
        Ok(digest(body).await)
    }
}

impl Source {
    pub async fn list_page(&self, page: u64) -> Result<Vec<u8>> {
        self.get(&format!("/channel/list?page={page}"), MAX_PAGE_BYTES)
            .await
    }

    async fn get(&self, path: &str, max_bytes: usize) -> Result<Vec<u8>> {
        read(
            self.client
                .get(self.url.with(path))
                .send()
                .await
                .map_err(reqwest::Error::without_url)?,
            max_bytes,
        )
        .await
    }
}

async fn read(reply: Response, max_bytes: usize) -> Result<Vec<u8>> {
    ensure!(
        reply.status().is_success(),
        "it answered {}",
        reply.status()
    );
    outbound::read_body(reply, max_bytes).await
}
