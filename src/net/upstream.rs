//! Other services that a request has to wait for.

use std::fmt::Display;
use std::time::Duration;

use anyhow::ensure;
use reqwest::{Client, RequestBuilder, StatusCode};
use serde_json::Value;
use tokio::sync::Semaphore;

use super::outbound::{client, read_body};
use crate::model::url::HttpUrl;

const MAX_CALLS_AT_ONCE: usize = 48;
const MAX_ANSWER_BYTES: usize = 1 << 20;

/// A service that answers JSON. Calls are bounded in number, time and size.
pub struct Upstream {
    name: &'static str,
    pub url: HttpUrl,
    pub client: Client,
    timeout: Duration,
    permits: Semaphore,
}

/// The service of this name gave no usable answer. The cause is in the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0} did not answer")]
pub struct UpstreamDown(pub &'static str);

impl Upstream {
    pub fn new(name: &'static str, url: HttpUrl, timeout: Duration) -> anyhow::Result<Self> {
        Ok(Self {
            name,
            client: client(timeout, &url)?,
            url,
            timeout,
            permits: Semaphore::new(MAX_CALLS_AT_ONCE),
        })
    }

    /// Sends a request, and returns its answer, or `None` for a 404.
    pub async fn json(&self, request: RequestBuilder) -> Result<Option<Value>, UpstreamDown> {
        match tokio::time::timeout(self.timeout, self.call(request)).await {
            Ok(Ok(answer)) => Ok(answer),
            Ok(Err(error)) => Err(self.down(format_args!("{error:#}"))),
            Err(late) => Err(self.down(late)),
        }
    }

    async fn call(&self, request: RequestBuilder) -> anyhow::Result<Option<Value>> {
        let _permit = self.permits.acquire().await?;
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
        let body = read_body(reply, MAX_ANSWER_BYTES).await?;
        Ok(Some(serde_json::from_slice(&body)?))
    }

    /// Logs why the service failed, and returns the error for that.
    pub fn down(&self, cause: impl Display) -> UpstreamDown {
        tracing::warn!("{} failed: {cause}", self.name);
        UpstreamDown(self.name)
    }
}
