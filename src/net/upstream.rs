//! Other services that a request has to wait for.

use std::fmt::Display;
use std::time::Duration;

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

/// The error for an upstream service that gave no usable answer. The field is the service's name, and
/// the cause is logged.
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
        let (status, body) = self.send(request).await?;
        if status == StatusCode::NOT_FOUND {
            return Ok(None);
        }
        if !status.is_success() {
            return Err(self.down(format_args!("it answered {status}")));
        }
        serde_json::from_slice(&body)
            .map_err(|error| self.down(error))
            .map(Some)
    }

    /// Sends a request, and returns the response's status and body, whatever the status is.
    pub async fn send(
        &self,
        request: RequestBuilder,
    ) -> Result<(StatusCode, Vec<u8>), UpstreamDown> {
        match tokio::time::timeout(self.timeout, self.call(request)).await {
            Ok(Ok(answer)) => Ok(answer),
            Ok(Err(error)) => Err(self.down(format_args!("{error:#}"))),
            Err(late) => Err(self.down(late)),
        }
    }

    async fn call(&self, request: RequestBuilder) -> anyhow::Result<(StatusCode, Vec<u8>)> {
        let _permit = self.permits.acquire().await?;
        // The URL may hold an API key, so it stays out of the log.
        let reply = request.send().await.map_err(reqwest::Error::without_url)?;
        Ok((reply.status(), read_body(reply, MAX_ANSWER_BYTES).await?))
    }

    /// Logs why the service failed, and returns the error for that.
    pub fn down(&self, cause: impl Display) -> UpstreamDown {
        tracing::warn!("{} failed: {cause}", self.name);
        UpstreamDown(self.name)
    }
}
