//! Calls to validators. Each server takes a few at once, so a slow one holds up only its own
//! campaigns.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use parking_lot::Mutex;
use quick_cache::sync::Cache;
use reqwest::{Client, Response};
use tokio::sync::Semaphore;
use tokio::time::{Instant, timeout};
use url::{Origin, Url};

use crate::config::MarketSettings;
use crate::model::url::HttpUrl;
use crate::net::dns::Dns;
use crate::net::outbound;
use crate::net::public_only::PublicOnlyClient;
use crate::runtime::health::Health;

const CALLS_PER_SERVER: usize = 16;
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

struct Server {
    permits: Semaphore,
    last_answer: Mutex<Option<Instant>>,
    /// When it last let a call time out while it answered no other.
    last_silence: Mutex<Option<Instant>>,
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
        let public_only = PublicOnlyClient::new(settings, Dns::new(settings)?)?;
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
    pub async fn get(&self, listed_by: &str, validator: &str, path: &str) -> Result<Vec<u8>> {
        if let Some(source) = self.source(&canonical(validator)) {
            return source
                .server
                .call(None, self.timeout, source.get(path, MAX_ANSWER_BYTES))
                .await;
        }
        let url: Url = format!("{}{path}", validator.trim_end_matches('/')).parse()?;
        let lister = self
            .source(listed_by)
            .context("no validator of the settings lists it")?;
        let server = self
            .unlisted_servers
            .get_or_insert_with(&url.origin(), || anyhow::Ok(Arc::new(Server::new())))?;
        let fetch = async { read(self.public_only.get(url).await?, MAX_ANSWER_BYTES).await };
        server
            .call(Some(&lister.unlisted_permits), self.timeout, fetch)
            .await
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

impl Server {
    fn new() -> Self {
        Self {
            permits: Semaphore::new(CALLS_PER_SERVER),
            last_answer: None.into(),
            last_silence: None.into(),
        }
    }

    /// Makes a call, once it has a permit. Calls that wait behind a silent server fail with it, so
    /// that its campaigns go offline in one timeout.
    async fn call(
        &self,
        shared_permits: Option<&Semaphore>,
        time_limit: Duration,
        call: impl Future<Output = Result<Vec<u8>>>,
    ) -> Result<Vec<u8>> {
        let queued = Some(Instant::now());
        let _permit = self.permits.acquire().await?;
        ensure!(*self.last_silence.lock() <= queued, "it does not answer");
        let _shared_permit = match shared_permits {
            Some(permits) => Some(permits.acquire().await?),
            None => None,
        };
        let began = Instant::now();
        let answer = timeout(time_limit, call).await;
        if began.elapsed() < time_limit {
            *self.last_answer.lock() = Some(Instant::now());
        } else if *self.last_answer.lock() < Some(began) {
            *self.last_silence.lock() = Some(Instant::now());
        }
        answer.context("it does not answer")?
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_silent_server_fails_its_whole_queue_in_one_timeout_and_a_busy_one_fails_nothing() {
        let server = Server::new();
        let time_limit = Duration::from_secs(5);
        let began = Instant::now();
        let answers =
            join_all((0..500).map(|_| server.call(None, time_limit, std::future::pending()))).await;
        assert!(answers.iter().all(Result::is_err));
        assert_eq!(began.elapsed(), time_limit);

        let slow = || async {
            tokio::time::sleep(time_limit / 2).await;
            Ok(Vec::new())
        };
        assert!(
            join_all((0..500).map(|_| server.call(None, time_limit, slow())))
                .await
                .iter()
                .all(Result::is_ok)
        );
    }
}
