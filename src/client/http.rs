//! Carrying requests over HTTP.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;
use reqwest::{Client, Response};
use url::Url;

use super::error::{Error, ErrorKind, Result};
use super::transport::{Reply, Request, Transport};
use crate::model::url::HttpUrl;
use crate::net::outbound::{self, TooLong, read_body};
use crate::net::public_only::PublicOnlyClient;

/// The time that a call by a command or by a program may take.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(120);
/// The usual limit on a reply. A page of the log is about six times its stored size, and one of channels holds 512.
const MAX_REPLY_BYTES: usize = 256 << 20;

/// The HTTP transport to one server.
pub(crate) struct Http {
    pub url: HttpUrl,
    pub dialer: Dialer,
    pub max_reply_bytes: usize,
}

/// The HTTP client that opens the connections, which depends on who has named the server.
#[derive(Clone)]
pub(crate) enum Dialer {
    /// The operator or the user has named the server.
    Trusted(Client),
    /// A channel's spec has named the server, so it must be at a public address.
    PublicOnly(Arc<PublicOnlyClient>),
    /// This dialer is like `PublicOnly`, and also follows redirects. It makes only plain reads, which have no token to
    /// leak.
    PublicReads(Arc<PublicOnlyClient>),
}

impl Http {
    /// Returns the transport to a URL that the user has named, with the usual limits.
    pub fn to(url: &HttpUrl) -> anyhow::Result<Self> {
        Ok(Self::trusted(url.clone(), outbound::client(TIMEOUT, url)?))
    }

    /// Returns the transport to a server that the operator or the user has named.
    pub fn trusted(url: HttpUrl, client: Client) -> Self {
        Self {
            url,
            dialer: Dialer::Trusted(client),
            max_reply_bytes: MAX_REPLY_BYTES,
        }
    }

    async fn begin(&self, request: Request) -> anyhow::Result<Response> {
        let url: Url = self.url.with(&request.path).parse()?;
        let mut builder = match &self.dialer {
            Dialer::Trusted(client) => client.request(request.method, url),
            Dialer::PublicOnly(client) => client.request(request.method, url)?,
            Dialer::PublicReads(client) => return client.get(url).await,
        };
        for (name, value) in request.headers {
            builder = builder.header(name, value);
        }
        if !request.body.is_empty() {
            builder = builder.body(request.body);
        }
        // The URL may hold a password, so it stays out of the error.
        Ok(builder.send().await.map_err(reqwest::Error::without_url)?)
    }

    async fn exchange(&self, request: Request) -> Result<Reply> {
        let reply = self.begin(request).await.map_err(failure_to_send)?;
        let status = reply.status().as_u16();
        let is_replay = reply.headers().contains_key("idempotent-replayed");
        let read = read_body(reply, self.max_reply_bytes).await;
        let body = read.map_err(|error| Error {
            is_reply_too_long: error.is::<TooLong>(),
            ..Error::new(ErrorKind::OutcomeUnknown, error)
        })?;
        Ok(Reply {
            status,
            is_replay,
            body,
        })
    }
}

impl Transport for Http {
    fn send(&self, request: Request) -> BoxFuture<'_, Result<Reply>> {
        Box::pin(self.exchange(request))
    }
}

/// Returns the error for a failed send. Once there is a connection, any part of the request may have gone through it.
fn failure_to_send(error: anyhow::Error) -> Error {
    let had_connection = |error: &reqwest::Error| !error.is_connect() && !error.is_builder();
    if error.downcast_ref().is_some_and(had_connection) {
        return Error::new(ErrorKind::OutcomeUnknown, error);
    }
    Error::new(ErrorKind::NotReceived, error)
}
