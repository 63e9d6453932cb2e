//! Requests, replies, and what carries them.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::Method;

use super::error::Result;
use crate::auth::binding::Binding;
use crate::model::url::MARKET_PATH;

pub(super) const IDEMPOTENCY_KEY: &str = "idempotency-key";

/// What carries requests to one server: HTTP, a queue in front of HTTP, or a test's own server.
pub(crate) trait Transport: Send + Sync {
    /// Returns the reply, whatever its status. An error means that none came.
    fn send(&self, request: Request) -> BoxFuture<'_, Result<Reply>>;

    /// Whether the operator or the user has chosen the server, so that its replies may cost much to read.
    fn is_trusted(&self) -> bool {
        true
    }
}

/// One request to a sentry or a market.
#[derive(Clone)]
pub(crate) struct Request {
    pub method: Method,
    /// The path and the query, from the server's root.
    pub path: String,
    pub headers: Vec<(&'static str, String)>,
    pub body: Bytes,
    /// Whether the request does no harm if the server carries it out twice.
    pub may_repeat: bool,
}

/// A server's reply.
pub(crate) struct Reply {
    pub status: u16,
    /// Whether this is an earlier request's reply, given again for its idempotency key.
    pub is_replay: bool,
    pub body: Vec<u8>,
}

impl Request {
    pub(super) fn get(path: impl Into<String>) -> Self {
        Self::new(Method::GET, path, Bytes::new())
    }

    /// Returns a POST of JSON. An AdEx sentry reads a body only if its type says so.
    pub(super) fn post(path: impl Into<String>, json: impl Into<Bytes>) -> Self {
        Self::new(Method::POST, path, json).with_header("content-type", "application/json")
    }

    pub(super) fn new(method: Method, path: impl Into<String>, body: impl Into<Bytes>) -> Self {
        Self {
            may_repeat: matches!(method, Method::GET | Method::PUT),
            method,
            path: path.into(),
            headers: Vec::new(),
            body: body.into(),
        }
    }

    pub fn with_header(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }

    pub fn with_token(self, token: &str) -> Self {
        self.with_header("authorization", format!("Bearer {token}"))
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        let (_, value) = self.headers.iter().find(|(own, _)| *own == name)?;
        Some(value)
    }

    /// Returns the hashes that make a token good for this request alone.
    pub fn binding(&self) -> Binding {
        let key = self.header(IDEMPOTENCY_KEY).unwrap_or_default();
        Binding::new(self.method.as_str(), &self.path, key.as_bytes(), &self.body)
    }
}

/// A transport to a closed network's sentry, which is used to reach the market under it.
pub(super) struct ToMarket(pub Arc<dyn Transport>);

impl Transport for ToMarket {
    fn send(&self, mut request: Request) -> BoxFuture<'_, Result<Reply>> {
        request.path.insert_str(0, MARKET_PATH);
        self.0.send(request)
    }
}
