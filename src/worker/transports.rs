//! How the worker's calls are queued and authorised.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;
use http::Method;
use parking_lot::Mutex;
use tokio::sync::Semaphore;

use crate::auth::ethereum::mint;
use crate::client::{Error, ErrorKind, Http, Reply, Request, Result, Transport};
use crate::ethereum::signature::EthereumKey;
use crate::model::identity::Spelled;
use crate::model::time::{DAY, MINUTE, SECOND, UnixMs};
use crate::net::call_queue::CallQueue;
use crate::runtime::clock::Clock;
use crate::runtime::health::Health;

pub const OWN_TIMEOUT: Duration = MINUTE;
/// The time limit of a small call to the other validator. A post gets a second more for each megabyte.
const PEER_TIMEOUT: Duration = SECOND.saturating_mul(5);
pub const LONGEST_PEER_TIMEOUT: Duration = SECOND.saturating_mul(30);
const OWN_CALLS_AT_ONCE: usize = 8;
/// A token lasts this long because the sentry's clock may differ from the worker's.
const TOKEN_LIFETIME: Duration = DAY;

/// The worker's key, with the clock that its tokens are dated by.
#[derive(Clone)]
pub struct TokenMaker {
    pub key: Arc<EthereumKey>,
    pub clock: Clock,
}

/// The transport to the worker's own sentry.
pub struct OwnTransport {
    http: Http,
    tokens: TokenMaker,
    /// The current token, and when it was made. It is kept for a minute, so that the sentry can cache it.
    token: Mutex<(UnixMs, String)>,
    permits: Semaphore,
}

/// The transport to the other validator's sentry. Its URL comes from a channel's creator, and is not trusted.
pub struct PeerTransport {
    http: Http,
    id: Spelled,
    tokens: TokenMaker,
    queue: CallQueue,
    health: Health,
}

impl OwnTransport {
    pub fn new(http: Http, tokens: TokenMaker) -> Self {
        Self {
            http,
            tokens,
            token: (UnixMs::MIN, String::new()).into(),
            permits: Semaphore::new(OWN_CALLS_AT_ONCE),
        }
    }

    fn authorise(&self, request: Request) -> Request {
        let TokenMaker { key, clock } = &self.tokens;
        let now = clock.now();
        let (made, token) = &mut *self.token.lock();
        if made.floor(MINUTE) != now.floor(MINUTE) {
            *made = now;
            let audience = Spelled::checksummed(key.address());
            *token = mint(key, &audience, now, TOKEN_LIFETIME, None);
        }
        request.with_token(token)
    }
}

impl Transport for OwnTransport {
    fn send(&self, request: Request) -> BoxFuture<'_, Result<Reply>> {
        Box::pin(async move {
            let _permit = self.permits.acquire().await;
            self.http.send(self.authorise(request)).await
        })
    }
}

impl PeerTransport {
    pub fn new(http: Http, id: Spelled, tokens: TokenMaker) -> Self {
        Self {
            health: Health::new(format!("the validator at {}", http.url)),
            queue: CallQueue::new(),
            http,
            id,
            tokens,
        }
    }

    /// Adds a token that is valid for only this request, because whoever is at this URL could pass the token on to the
    /// real validator. A `GET` needs no token.
    fn authorise(&self, request: Request) -> Request {
        if request.method == Method::GET {
            return request;
        }
        let TokenMaker { key, clock } = &self.tokens;
        let binding = Some(request.binding());
        let token = mint(key, &self.id, clock.now(), TOKEN_LIFETIME, binding);
        request.with_token(&token)
    }
}

impl Transport for PeerTransport {
    fn is_trusted(&self) -> bool {
        false
    }

    fn send(&self, request: Request) -> BoxFuture<'_, Result<Reply>> {
        let may_bring_balances =
            request.method == Method::GET && request.header("prefer").is_none();
        let time_limit = if may_bring_balances {
            LONGEST_PEER_TIMEOUT
        } else {
            PEER_TIMEOUT + SECOND * (request.body.len() >> 20) as u32
        };
        Box::pin(async move {
            let exchange = async { Ok(self.http.send(self.authorise(request)).await?) };
            let reply = self.queue.call(None, time_limit, exchange).await;
            let reply = reply.map(|(reply, _permit)| reply);
            self.health.note(&reply);
            reply.map_err(|error| Error::new(ErrorKind::OutcomeUnknown, error))
        })
    }
}
