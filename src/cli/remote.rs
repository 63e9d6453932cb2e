//! Talking to a running sentry.

use std::fmt;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use reqwest::header::{HeaderMap, HeaderValue};
use reqwest::{Body, Client, Method, RequestBuilder};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use url::Position;

use super::output;
use crate::auth::binding::Binding;
use crate::auth::signer::Signer;
use crate::client::{Credential, Http, SentryClient};
use crate::model::channel::ChannelId;
use crate::model::identity::{Identity, Spelled};
use crate::model::json;
use crate::model::reply::Confirmation;
use crate::model::time::{IsoTime, MINUTE, UnixMs};
use crate::model::url::HttpUrl;
use crate::runtime::clock::Clock;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(8);
const TOKEN_LIFETIME: Duration = MINUTE.saturating_mul(10);

/// What answers at a URL.
#[derive(Clone, Copy, Debug, Default)]
pub enum Server {
    #[default]
    Sentry,
    Market,
}

impl fmt::Display for Server {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Sentry => "sentry",
            Self::Market => "market",
        })
    }
}

/// A sentry or a market, and the credential for it.
pub struct Remote {
    pub(super) client: Client,
    pub(super) server: Server,
    pub url: HttpUrl,
    pub(super) credential: Credential,
}

/// A sentry's answer to `/identity`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SentryIdentity {
    pub identity: Spelled,
    pub public_key: String,
}

/// A sentry's refusal.
#[derive(Debug, Deserialize, thiserror::Error)]
#[serde(rename_all = "camelCase")]
#[error("the {server} answered {status_code}: {message}")]
pub struct Refused {
    pub status_code: u16,
    pub message: String,
    #[serde(default)]
    pub reason: String,
    #[serde(skip)]
    server: Server,
}

impl Refused {
    /// Whether trying again later could help: there was no answer, or the sentry was busy.
    pub fn may_pass(error: &anyhow::Error) -> bool {
        let is_busy = |refused: &Self| {
            refused.status_code >= 500
                || refused.status_code == 408
                || refused.reason == "request_ceiling"
        };
        error
            .downcast_ref()
            .map_or_else(|| error.is::<reqwest::Error>(), is_busy)
    }
}

/// Runs `attempt` again, with growing pauses, while its sentry is busy or does not answer.
pub async fn retrying<T, F: Future<Output = Result<T>>>(
    retries: u32,
    attempt: impl Fn() -> F,
) -> Result<T> {
    let mut pause = FIRST_PAUSE;
    for _ in 0..retries {
        match attempt().await {
            Err(error) if Refused::may_pass(&error) => {
                output::note(format_args!("trying again in {pause:?}: {error}"))
            }
            settled => return settled,
        }
        tokio::time::sleep(pause).await;
        pause = LONGEST_PAUSE.min(2 * pause);
    }
    attempt().await
}

impl Remote {
    /// Returns the client of this sentry, with the same credential.
    pub fn sentry(&self) -> SentryClient {
        let http = Http::trusted(self.url.clone(), self.client.clone());
        let mut sentry = SentryClient::over(self.url.clone(), http);
        sentry.connection.credential = self.credential.clone();
        sentry
    }

    /// A request for [`Self::send`], which adds the credential.
    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.client.request(method, self.url.with(path))
    }

    /// Any sentry can claim another's identity, so a token that is signed here is good for its own
    /// request alone.
    fn authorise(&self, request: RequestBuilder) -> Result<RequestBuilder> {
        let (key, audience) = match &self.credential {
            Credential::None => return Ok(request),
            Credential::Token(token) => return Ok(request.bearer_auth(token)),
            Credential::Key(key, audience) => (key, audience),
        };
        let request = request.build()?;
        let target = &request.url()[Position::BeforePath..Position::AfterQuery];
        let prefix = self.url.0.path().trim_end_matches('/');
        let target = target.strip_prefix(prefix).unwrap_or(target);
        let idempotency_key = request.headers().get("idempotency-key");
        let idempotency_key = idempotency_key
            .map(HeaderValue::as_bytes)
            .unwrap_or_default();
        let body = request.body().and_then(Body::as_bytes).unwrap_or_default();
        let binding = Binding::new(request.method().as_str(), target, idempotency_key, body);
        let token = key.mint(
            audience,
            Clock::system().now(),
            TOKEN_LIFETIME,
            Some(binding),
        );
        Ok(RequestBuilder::from_parts(self.client.clone(), request).bearer_auth(token))
    }

    /// Sends a request, and parses its answer. A refusal is an error of type [`Refused`].
    pub async fn send<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T> {
        Ok(self.send_with_headers(request).await?.0)
    }

    pub async fn send_with_headers<T: DeserializeOwned>(
        &self,
        request: RequestBuilder,
    ) -> Result<(T, HeaderMap)> {
        let unreachable = || {
            format!(
                "no answer from {}; is the {} running?",
                self.url, self.server
            )
        };
        let reply = self
            .authorise(request)?
            .send()
            .await
            .map_err(reqwest::Error::without_url)
            .with_context(unreachable)?;
        let status = reply.status();
        let headers = reply.headers().clone();
        let body = reply.bytes().await.with_context(unreachable)?;
        if !status.is_success() {
            let message = status.canonical_reason().unwrap_or_default().to_owned();
            let unread = Refused {
                status_code: status.as_u16(),
                message,
                reason: String::new(),
                server: self.server,
            };
            let refused = serde_json::from_slice(&body).unwrap_or(unread);
            bail!(Refused {
                server: self.server,
                ..refused
            });
        }
        let text = str::from_utf8(&body)?;
        // The slower way also takes what only JavaScript would write.
        let parsed = serde_json::from_str(text)
            .or_else(|_| json::parse_trusted(text).and_then(serde_json::from_value));
        Ok((
            parsed.with_context(|| {
                format!("{} did not answer as a {} does", self.url, self.server)
            })?,
            headers,
        ))
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T> {
        self.send(self.request(Method::GET, path)).await
    }

    pub async fn post<T: DeserializeOwned>(&self, path: &str, body: impl Into<Body>) -> Result<T> {
        self.send(self.request(Method::POST, path).body(body)).await
    }

    /// Whom a sentry takes the caller for.
    pub async fn caller(&self) -> Result<Identity> {
        #[derive(Deserialize)]
        struct Overview {
            uid: Identity,
        }
        match &self.credential {
            Credential::Key(key, _) => Ok(key.uid()),
            _ => Ok(self.get::<Overview>("/overview").await?.uid),
        }
    }

    /// Whether the caller's key is of a kind that has no account on Ethereum.
    pub fn has_ed25519_key(&self) -> bool {
        matches!(&self.credential, Credential::Key(key, _) if matches!(**key, Signer::Ed25519(_)))
    }

    /// Shows the warnings that it answered with.
    pub fn warn_of(&self, taken: &Confirmation) {
        output::warn_of(
            taken
                .warnings
                .iter()
                .map(|warning| format!("{}: {warning}", self.url)),
        );
    }

    pub async fn identity(&self) -> Result<SentryIdentity> {
        self.get("/identity").await
    }

    /// The next page of a log, empty at its end. Moves `cursor` past it.
    pub async fn next_aggregates(
        &self,
        channel: &ChannelId,
        cursor: &mut UnixMs,
    ) -> Result<Vec<Map<String, Value>>> {
        #[derive(Deserialize)]
        struct Page {
            events: Vec<Map<String, Value>>,
        }
        let Page { events } = self
            .get(&format!(
                "/channel/{channel}/events-aggregates?after={}",
                cursor.0
            ))
            .await?;
        if let Some(last) = events.last() {
            let created = last
                .get("created")
                .and_then(|created| IsoTime::deserialize(created).ok());
            *cursor = created
                .map(|time| time.0)
                .filter(|time| time > cursor)
                .context("the log does not advance")?;
        }
        Ok(events)
    }
}
