//! The steps of every call: authorising the request, sending it, and reading its reply.

use std::sync::Arc;
use std::time::Duration;

use http::Method;
use serde::de::DeserializeOwned;

use super::error::{Error, ErrorKind, Result, unless_absent};
use super::transport::{Reply, Request, ToMarket, Transport};
use crate::auth::signer::Signer;
use crate::model::identity::Spelled;
use crate::model::json;
use crate::model::reply::ServiceIdentity;
use crate::model::time::MINUTE;
use crate::model::url::HttpUrl;
use crate::runtime::clock::Clock;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(8);
const TOKEN_LIFETIME: Duration = MINUTE.saturating_mul(10);

/// What a request is authorised with.
#[derive(Clone)]
pub(crate) enum Credential {
    None,
    Token(String),
    /// A key, and the id of the server that its tokens are for. Any server can claim another's id, so each token is
    /// good for its own request alone.
    Key(Arc<Signer>, Spelled),
}

/// How often a request is tried again while its server is busy or does not answer.
#[derive(Clone, Copy, Default)]
pub(crate) struct Retries {
    pub count: u32,
    /// The function that is called with each failure that is tried again, and the pause before that.
    pub on_retry: Option<fn(&Error, Duration)>,
}

/// The way to one sentry or market, as one caller.
#[derive(Clone)]
pub(crate) struct Connection {
    /// The name that messages give the server, which is "sentry" or "market".
    service: &'static str,
    pub url: HttpUrl,
    transport: Arc<dyn Transport>,
    pub credential: Credential,
    pub retries: Retries,
}

impl Connection {
    pub fn new(service: &'static str, url: HttpUrl, transport: impl Transport + 'static) -> Self {
        Self {
            service,
            url,
            transport: Arc::new(transport),
            credential: Credential::None,
            retries: Retries::default(),
        }
    }

    /// Returns the way to the market that this server has under `/market`, as the same caller.
    pub fn to_market(&self) -> Self {
        Self {
            service: "market",
            url: self.url.of_market(),
            transport: Arc::new(ToMarket(Arc::clone(&self.transport))),
            ..self.clone()
        }
    }

    /// Returns who the server says it is, or `None` from an AdEx sentry, which does not say.
    pub async fn identity(&self) -> Result<Option<ServiceIdentity>> {
        unless_absent(self.get("/identity").await)
    }

    /// Returns the public URL of the closed network that the server belongs to, if it does.
    pub async fn network_url(&self) -> Result<Option<HttpUrl>> {
        Ok(self.identity().await?.and_then(|own| own.network_url))
    }

    pub(super) async fn get<T: DeserializeOwned>(&self, path: impl Into<String>) -> Result<T> {
        self.call(Request::get(path)).await
    }

    /// Sends a request, and parses the JSON of its success.
    pub(super) async fn call<T: DeserializeOwned>(&self, request: Request) -> Result<T> {
        let is_read = request.method == Method::GET;
        let reply = self.send(request).await?;
        self.parse(&reply.body, is_read)
    }

    /// Sends a request, and returns its reply if that is a success. A request that may have been carried out is sent
    /// again only if it says that this does no harm.
    pub(super) async fn send(&self, request: Request) -> Result<Reply> {
        let mut pause = FIRST_PAUSE;
        let mut retries_left = self.retries.count;
        let mut may_be_done = false;
        loop {
            let mut error = match self.send_once(request.clone()).await {
                Err(error) => error,
                success => return success,
            };
            may_be_done |= error.kind == ErrorKind::OutcomeUnknown;
            if retries_left == 0 || !error.may_pass() || may_be_done && !request.may_repeat {
                // The failure of a later attempt tells nothing of an earlier one.
                if may_be_done && request.method != Method::GET {
                    error.kind = ErrorKind::OutcomeUnknown;
                }
                return Err(error);
            }
            if let Some(tell) = self.retries.on_retry {
                tell(&error, pause);
            }
            tokio::time::sleep(pause).await;
            pause = LONGEST_PAUSE.min(2 * pause);
            retries_left -= 1;
        }
    }

    async fn send_once(&self, request: Request) -> Result<Reply> {
        let Self { url, service, .. } = self;
        let sent = self.transport.send(self.authorise(request)).await;
        let reply = sent.map_err(|mut error| {
            if !error.is_reply_too_long {
                error.message = format!("no answer from {url}; is the {service} running? {error}");
            }
            error
        })?;
        if !(200..300).contains(&reply.status) {
            return Err(Error::of_reply(service, reply.status, &reply.body));
        }
        Ok(reply)
    }

    pub(super) fn parse<T: DeserializeOwned>(&self, body: &[u8], is_read: bool) -> Result<T> {
        let unreadable = |cause| self.unreadable(is_read, cause);
        match serde_json::from_slice(body) {
            // This way also takes text that only JavaScript would write. A stranger could make it very slow.
            Err(_) if self.transport.is_trusted() => {
                let value = json::parse(&String::from_utf8_lossy(body)).map_err(unreadable)?;
                serde_json::from_slice(value.to_string().as_bytes()).map_err(unreadable)
            }
            parsed => parsed.map_err(unreadable),
        }
    }

    /// Returns the error for a success whose body is not what the route gives.
    pub(super) fn unreadable(&self, is_read: bool, cause: impl std::fmt::Display) -> Error {
        let kind = if is_read {
            ErrorKind::BadReply
        } else {
            ErrorKind::OutcomeUnknown
        };
        let Self { url, service, .. } = self;
        let problem = format!("{url} did not answer as a {service} does: {cause}");
        Error::new(kind, problem)
    }

    fn authorise(&self, request: Request) -> Request {
        match &self.credential {
            Credential::None => request,
            Credential::Token(token) => request.with_token(token),
            Credential::Key(key, audience) => {
                let now = Clock::system().now();
                let token = key.mint(audience, now, TOKEN_LIFETIME, Some(request.binding()));
                request.with_token(&token)
            }
        }
    }
}
