//! The HTTP client for services that the operator or the user has named.

use std::time::Duration;

use anyhow::ensure;
use reqwest::redirect::Policy;
use reqwest::{Client, ClientBuilder, RequestBuilder, Response, StatusCode};
use tokio::sync::Semaphore;
use url::Host;

use crate::model::refusal::Refusal;
use crate::model::url::HttpUrl;

const MAX_CALLS_AT_ONCE: usize = 48;
const MAX_ANSWER_BYTES: usize = 1 << 20;

/// Follows no redirect, so that a token goes only where it was sent. A proxy is never used for loopback.
pub fn client(timeout: Duration, target: &HttpUrl) -> anyhow::Result<Client> {
    let is_loopback = match target.0.host() {
        Some(Host::Ipv4(ip)) => ip.is_loopback(),
        Some(Host::Ipv6(ip)) => ip.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    };
    let mut builder = builder(timeout)?;
    if is_loopback {
        builder = builder.no_proxy();
    }
    Ok(builder.build()?)
}

/// What every client starts from.
pub fn builder(timeout: Duration) -> anyhow::Result<ClientBuilder> {
    Ok(Client::builder()
        .tls_backend_preconfigured(crate::net::tls::https_client()?)
        .timeout(timeout)
        .redirect(Policy::none())
        .user_agent("tollgate"))
}

pub async fn read_body(mut reply: Response, max_bytes: usize) -> anyhow::Result<Vec<u8>> {
    let mut body = Vec::new();
    while let Some(chunk) = reply.chunk().await.map_err(reqwest::Error::without_url)? {
        ensure!(
            body.len() + chunk.len() <= max_bytes,
            "the answer is over {max_bytes} bytes"
        );
        body.extend_from_slice(&chunk);
    }
    Ok(body)
}

/// A service that a request has to wait for. Calls are bounded in number, time and size.
pub struct Upstream {
    name: &'static str,
    pub url: HttpUrl,
    pub client: Client,
    timeout: Duration,
    turns: Semaphore,
}

impl Upstream {
    pub fn new(name: &'static str, url: HttpUrl, timeout: Duration) -> anyhow::Result<Self> {
        Ok(Self {
            name,
            client: client(timeout, &url)?,
            url,
            timeout,
            turns: Semaphore::new(MAX_CALLS_AT_ONCE),
        })
    }

    /// `None` for a 404.
    pub async fn json(
        &self,
        request: RequestBuilder,
    ) -> Result<Option<serde_json::Value>, Refusal> {
        let call = async {
            let _turn = self.turns.acquire().await?;
            // The URL may hold an API key, so it stays out of the log.
            let reply = request.send().await.map_err(reqwest::Error::without_url)?;
            if reply.status() == StatusCode::NOT_FOUND {
                return Ok(None);
            }
            ensure!(
                reply.status().is_success(),
                "it answered {}",
                reply.status()
            );
            Ok(Some(serde_json::from_slice(
                &read_body(reply, MAX_ANSWER_BYTES).await?,
            )?))
        };
        let answer = tokio::time::timeout(self.timeout, call)
            .await
            .unwrap_or_else(|late| Err(late.into()));
        answer.map_err(|error: anyhow::Error| self.down(format_args!("{error:#}")))
    }

    pub fn down(&self, cause: impl std::fmt::Display) -> Refusal {
        tracing::warn!("{} failed: {cause}", self.name);
        Refusal::UpstreamDown(self.name)
    }
}
