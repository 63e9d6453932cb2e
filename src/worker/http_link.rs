//! Calling sentries over HTTP.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use parking_lot::Mutex;
use reqwest::header::CONTENT_TYPE;
use reqwest::{Client, Method, RequestBuilder};
use serde_json::Value;
use tokio::sync::Semaphore;

use super::link::{Link, Refused, Request, Unreachable};
use crate::auth::binding::Binding;
use crate::auth::ethereum::mint;
use crate::ethereum::signature::EthereumKey;
use crate::model::identity::Spelled;
use crate::model::message::{FOLLOWS_HEADER, MAX_MESSAGE_REPLY_BYTES};
use crate::model::time::{DAY, MINUTE, SECOND, UnixMs};
use crate::model::url::HttpUrl;
use crate::net::outbound::read_body;
use crate::net::public_only::PublicOnlyClient;
use crate::net::server::Server;
use crate::runtime::clock::Clock;
use crate::runtime::health::Health;

pub const OWN_TIMEOUT: Duration = MINUTE;
/// For the other validator's small calls. A large one gets a second more for each megabyte.
const PEER_TIMEOUT: Duration = SECOND.saturating_mul(5);
pub const LONGEST_PEER_TIMEOUT: Duration = SECOND.saturating_mul(30);
const OWN_CALLS_AT_ONCE: usize = 8;
/// A page of the log is about six times its stored size, and one of channels has 512.
const MAX_OWN_BYTES: usize = 256 << 20;
/// A longer refusal is not Tollgate's, and is not parsed.
const MAX_REFUSAL_BYTES: usize = 4 << 10;
/// Long, since the sentry's clock may differ from the worker's.
const TOKEN_LIFETIME: Duration = DAY;

/// The worker's key, as a maker of tokens.
#[derive(Clone)]
pub struct Credential {
    pub key: Arc<EthereumKey>,
    pub clock: Clock,
}

/// The worker's own sentry.
pub struct OwnLink {
    url: HttpUrl,
    client: Client,
    credential: Credential,
    /// The token, and when it was made. It is kept for a while, so that the sentry caches it.
    token: Mutex<(UnixMs, String)>,
    permits: Semaphore,
}

/// The other validator's sentry, at a URL that a creator has named.
pub struct PeerLink {
    url: HttpUrl,
    id: Spelled,
    client: Arc<PublicOnlyClient>,
    credential: Credential,
    server: Server,
    health: Health,
}

impl OwnLink {
    pub fn new(url: HttpUrl, client: Client, credential: Credential) -> Self {
        Self {
            url,
            client,
            credential,
            token: (UnixMs::MIN, String::new()).into(),
            permits: Semaphore::new(OWN_CALLS_AT_ONCE),
        }
    }

    fn token(&self) -> String {
        let Credential { key, clock } = &self.credential;
        let now = clock.now();
        let (made, token) = &mut *self.token.lock();
        if made.floor(MINUTE) != now.floor(MINUTE) {
            *made = now;
            *token = mint(
                key,
                &Spelled::checksummed(key.address()),
                now,
                TOKEN_LIFETIME,
                None,
            );
        }
        token.clone()
    }
}

impl Link for OwnLink {
    async fn call(&self, request: Request) -> Result<Vec<u8>> {
        let _permit = self.permits.acquire().await?;
        let (method, path) = line_of(&request);
        let builder = self
            .client
            .request(method, self.url.with(path))
            .bearer_auth(self.token());
        let answer = send(builder, request, MAX_OWN_BYTES).await;
        success(answer.with_context(|| Unreachable(self.url.to_string()))?)
    }
}

impl PeerLink {
    pub fn new(
        url: HttpUrl,
        id: Spelled,
        client: Arc<PublicOnlyClient>,
        credential: Credential,
    ) -> Self {
        Self {
            health: Health::new(format!("the validator at {url}")),
            server: Server::new(),
            url,
            id,
            client,
            credential,
        }
    }

    async fn exchange(&self, request: Request) -> Result<(u16, Vec<u8>)> {
        let (method, path) = line_of(&request);
        let mut builder = self.client.request(method, self.url.with(path).parse()?)?;
        // Whoever is at this URL could pass a token on to the real validator, so each is good for
        // its own request alone. Reads need none.
        if let Request::Post { body, .. } = &request {
            let Credential { key, clock } = &self.credential;
            let binding = Binding::new("POST", path, b"", body);
            builder = builder.bearer_auth(mint(
                key,
                &self.id,
                clock.now(),
                TOKEN_LIFETIME,
                Some(binding),
            ));
        }
        // A short reply needs this room too, since an AdEx sentry always sends the balances.
        send(builder, request, MAX_MESSAGE_REPLY_BYTES).await
    }
}

impl Link for PeerLink {
    async fn call(&self, request: Request) -> Result<Vec<u8>> {
        let time_limit = match &request {
            Request::Get { is_short: true, .. } => PEER_TIMEOUT,
            Request::Get { .. } => LONGEST_PEER_TIMEOUT,
            Request::Post { body, .. } => PEER_TIMEOUT + SECOND * (body.len() >> 20) as u32,
        };
        let answer = self
            .server
            .call(None, time_limit, self.exchange(request))
            .await;
        self.health
            .note(&answer.as_ref().map_err(|error| format!("{error:#}")));
        success(answer.with_context(|| Unreachable(self.url.to_string()))?)
    }
}

fn line_of(request: &Request) -> (Method, &str) {
    match request {
        Request::Get { path, .. } => (Method::GET, path),
        Request::Post { path, .. } => (Method::POST, path),
    }
}

async fn send(
    mut builder: RequestBuilder,
    request: Request,
    max_bytes: usize,
) -> Result<(u16, Vec<u8>)> {
    match request {
        Request::Get {
            is_short: false, ..
        } => {}
        Request::Get { is_short: true, .. } => builder = builder.header("prefer", "return=minimal"),
        Request::Post { body, follows, .. } => {
            builder = builder.header(CONTENT_TYPE, "application/json").body(body);
            if let Some(root) = follows {
                builder = builder.header(FOLLOWS_HEADER, root);
            }
        }
    }
    let reply = builder.send().await.map_err(reqwest::Error::without_url)?;
    Ok((reply.status().as_u16(), read_body(reply, max_bytes).await?))
}

fn success((status, body): (u16, Vec<u8>)) -> Result<Vec<u8>> {
    if status != 200 {
        // Quoted, since it may be a stranger's text on its way to the log.
        let start = String::from_utf8_lossy(&body[..body.len().min(200)]);
        let fields: Value =
            serde_json::from_slice(&body[..body.len().min(MAX_REFUSAL_BYTES)]).unwrap_or_default();
        bail!(Refused {
            status,
            has_reason: fields["reason"].is_string(),
            message: format!("{start:?}")
        });
    }
    Ok(body)
}
