//! Talking to a running sentry.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use reqwest::header::{HeaderMap, HeaderValue};
use reqwest::{Body, Client, Method, RequestBuilder};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use url::Position;

use super::output;
use super::settings::{Settings, sentry_key};
use super::signer::PasswordSource;
use super::token::sentry_identity;
use crate::auth::binding::Binding;
use crate::auth::signer::Signer;
use crate::http::Taken;
use crate::model::json;

use crate::model::channel::ChannelId;
use crate::model::identity::{Identity, Spelled};
use crate::model::time::{IsoTime, MINUTE, UnixMs};
use crate::model::url::HttpUrl;
use crate::net::outbound;
use crate::runtime::clock::Clock;

const TIMEOUT: Duration = Duration::from_secs(120);
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(8);
const TOKEN_LIFETIME: Duration = MINUTE.saturating_mul(10);

/// The flags of a command that talks to one sentry.
#[derive(clap::Args)]
pub struct Target {
    /// The sentry [default: the address that the settings listen on]
    #[arg(long, env = "TOLLGATE_URL")]
    url: Option<HttpUrl>,
    #[command(flatten)]
    pub access: Access,
}

/// The flags of a command that talks to one sentry or several.
#[derive(clap::Args)]
pub struct Targets {
    /// A sentry; repeat it for the other validator's [default: the address that the settings listen
    /// on]
    #[arg(
        long = "url",
        value_name = "URL",
        env = "TOLLGATE_URL",
        value_delimiter = ','
    )]
    urls: Vec<HttpUrl>,
    #[command(flatten)]
    access: Access,
}

impl Targets {
    /// The sentries, for routes that need no token.
    pub fn anonymous(&self) -> Result<Vec<Remote>> {
        if self.urls.is_empty() {
            return Ok(vec![self.access.anonymous(None)?]);
        }
        self.urls
            .iter()
            .map(|url| self.access.anonymous(Some(url)))
            .collect()
    }

    /// Whose `--key` was given, if one was.
    pub fn key_owner(&self) -> Result<Option<Identity>> {
        self.access
            .key
            .as_deref()
            .map(|path| self.access.password.owner_of(path))
            .transpose()
    }

    pub async fn connect(&self) -> Result<Vec<Remote>> {
        let mut remotes = Vec::new();
        let tokens = self.access.token.len();
        ensure!(
            tokens <= 1 || tokens == self.urls.len(),
            "give one --token, or one for each --url"
        );
        if tokens == 1 && self.urls.iter().any(|url| *url != self.urls[0]) {
            output::note(
                "warning: each sentry receives this --token, and could use it at the other: \
                 give one for each --url, or use --key",
            );
        }
        for index in 0..self.urls.len().max(1) {
            let is_repeat = self
                .urls
                .get(index)
                .is_some_and(|url| self.urls[..index].contains(url));
            if !is_repeat {
                remotes.push(self.access.connect(self.urls.get(index), index).await?);
            }
        }
        Ok(remotes)
    }
}

/// The flags that say who the caller is.
#[derive(clap::Args)]
pub struct Access {
    /// A bearer token; with several URLs, one for all or one for each [default: one signed with
    /// --key, or else with the sentry's own key]
    #[arg(long, env = "TOLLGATE_TOKEN", hide_env_values = true)]
    token: Vec<String>,
    /// A key file or an Ethereum keystore to sign tokens with
    #[arg(long, value_name = "FILE", env = "TOLLGATE_KEY")]
    key: Option<PathBuf>,
    #[command(flatten)]
    password: PasswordSource,
    /// The key, once it is open, so that its password is asked for once.
    #[arg(skip)]
    signer: OnceLock<Arc<Signer>>,
    #[command(flatten)]
    pub settings: Settings,
}

enum Credential {
    None,
    Token(String),
    Key(Arc<Signer>, Spelled),
}

/// A sentry, and the credential for it.
pub struct Remote {
    client: Client,
    pub url: HttpUrl,
    credential: Credential,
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
#[error("the sentry answered {status_code}: {message}")]
pub struct Refused {
    pub status_code: u16,
    pub message: String,
    #[serde(default)]
    reason: String,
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

/// Whether a reader has caught up with a log. Waiting for an empty page would never end under
/// traffic, since each pull may seal another aggregate. A page that is cut short for its size has
/// more than one.
pub fn is_last_page<T>(page: &[T]) -> bool {
    page.len() <= 1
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

impl Target {
    pub fn anonymous(&self) -> Result<Remote> {
        self.access.anonymous(self.url.as_ref())
    }

    pub async fn connect(&self) -> Result<Remote> {
        self.access.connect(self.url.as_ref(), 0).await
    }
}

impl Access {
    fn anonymous(&self, url: Option<&HttpUrl>) -> Result<Remote> {
        let (url, client) = match url {
            Some(url) => (url.clone(), outbound::client(TIMEOUT, url)?),
            None => {
                let config = self.settings.load()?;
                outbound::own_sentry(TIMEOUT, config.listen, config.tls.as_ref())?
            }
        };
        Ok(Remote {
            client,
            url,
            credential: Credential::None,
        })
    }

    /// The key of `--key`, or else the sentry's own.
    fn signer(&self) -> Result<Arc<Signer>> {
        if let Some(signer) = self.signer.get() {
            return Ok(Arc::clone(signer));
        }
        let signer = match &self.key {
            Some(path) => self.password.open(path)?,
            None => Signer::Ed25519(sentry_key(&self.settings.load()?)?.into()),
        };
        Ok(Arc::clone(self.signer.get_or_init(|| signer.into())))
    }

    async fn connect(&self, url: Option<&HttpUrl>, index: usize) -> Result<Remote> {
        let remote = self.anonymous(url)?;
        let credential = match (self.token.get(index).or(self.token.first()), &self.key) {
            (Some(token), _) => Credential::Token(token.trim().to_owned()),
            (None, Some(_)) => Credential::Key(self.signer()?, remote.identity().await?.identity),
            // The audience comes from the settings: a stranger's sentry must not choose whom this
            // key speaks to.
            (None, None) => {
                Credential::Key(self.signer()?, sentry_identity(&self.settings.load()?)?)
            }
        };
        Ok(Remote {
            credential,
            ..remote
        })
    }
}

impl Remote {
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
        let unreachable = || format!("no answer from {}; is the sentry running?", self.url);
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
            bail!(serde_json::from_slice(&body).unwrap_or(Refused {
                status_code: status.as_u16(),
                message,
                reason: String::new()
            }));
        }
        let text = str::from_utf8(&body)?;
        // The slower way also takes what only JavaScript would write.
        let parsed = serde_json::from_str(text)
            .or_else(|_| json::parse_trusted(text).and_then(serde_json::from_value));
        Ok((
            parsed.with_context(|| format!("{} did not answer as a sentry does", self.url))?,
            headers,
        ))
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T> {
        self.send(self.request(Method::GET, path)).await
    }

    /// Shows the warnings that it answered with.
    pub fn warn_of(&self, taken: &Taken) {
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
