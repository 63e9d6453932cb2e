//! A request as the routes see it.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use http::header::AUTHORIZATION;
use http::request::Parts;
use http::uri::PathAndQuery;
use http::{HeaderMap, HeaderName, Method};
use serde::Serialize;
use serde_json::Value;

use super::body::{self, RequestBody};
use super::budget::Buffer;
use super::client_address::Client;
use super::connection::Arrival;
use super::error::ApiError;
use super::frontend::Frontend;
use super::query::Query;
use super::reply::{Answer, Json, to_json};
use super::visitor::VisitorHeaders;
use crate::accounts::{Directory, SECRET_PREFIX, Viewer};
use crate::auth::Denied;
use crate::auth::binding::RequestHash;
use crate::model::identity::Identity;
use crate::model::json;
use crate::model::party::Party;
use crate::model::shape::{ShapeError, body_text};
use crate::model::time::UnixMs;
use crate::model::url::path_in_market;
use crate::model::visitor::{ClientAddress, Visitor};
use crate::runtime::panic::Panic;
use crate::runtime::scheduler::{Turn, Work};

const FOR_ANOTHER_REQUEST: ApiError = ApiError::InvalidToken("it is for another request");
static IDEMPOTENCY_KEY: HeaderName = HeaderName::from_static("idempotency-key");

/// A request whose client address has been resolved. Its token has also been verified by the time a route gets it.
///
/// A route that takes a `Call` runs in its party's turn, from when the request has been read until the route returns.
/// Each party thus occupies at most one thread, and has at most one reply under construction.
#[derive(Clone)]
pub struct Call {
    head: Parts,
    body: RequestBody,
    /// Whether the request comes from a trusted proxy.
    is_proxied: bool,
    client: ClientAddress,
    uid: Option<Identity>,
    /// The hash that the body must have, if the token is bound to one request.
    signed_body: Option<RequestHash>,
    /// The parameters of the route's path, by name.
    params: Vec<(String, String)>,
    turn: OnceLock<Arc<Turn>>,
    frontend: Arc<Frontend>,
}

/// The call of a route that ad views use, which must not wait behind its party's queries. Such a route does little, or
/// limits its own work.
pub struct WithoutTurn(pub Call);

impl Call {
    pub(super) fn new(Arrival { request, peer }: Arrival, frontend: &Arc<Frontend>) -> Self {
        let (head, body) = request.into_parts();
        let client = Client::find(&frontend.proxy, peer, &head.headers);
        frontend.proxy_watch.note(client, &head);
        Self {
            head,
            body,
            is_proxied: !matches!(client, Client::Direct(_)),
            client: ClientAddress::new(client.ip(), frontend.limits.ipv6_prefix_bits),
            uid: None,
            signed_body: None,
            params: Vec::new(),
            turn: OnceLock::new(),
            frontend: Arc::clone(frontend),
        }
    }

    /// Verifies the bearer token, if the request has one, and records the caller's identity. Any other scheme, such as
    /// a proxy's `Basic`, is not meant for this service and is ignored.
    pub(super) async fn authenticate(&mut self) -> Result<(), ApiError> {
        let Some(token) = bearer_token(&self.head.headers) else {
            return Ok(());
        };
        if let Some(directory) = self.directory()
            && token.starts_with(SECRET_PREFIX)
        {
            let holder = directory.holder_of(&token).await?;
            self.uid =
                Some(holder.ok_or(ApiError::InvalidToken("it is revoked, expired or mistyped"))?);
            return Ok(());
        }
        let caller = self
            .frontend
            .authenticator
            .caller(&token, self.now())
            .await?;
        if let Some(binding) = caller.binding {
            let target = self
                .head
                .uri
                .path_and_query()
                .map_or("/", PathAndQuery::as_str);
            // A token is bound to a path from its service's root, also where the market is served under the sentry.
            let target = match path_in_market(target) {
                Some(rest) if self.directory().is_some() => rest,
                _ => target,
            };
            let key = self.idempotency_key().unwrap_or_default();
            if binding.head != RequestHash::of_head(self.method().as_str(), target, key) {
                return Err(FOR_ANOTHER_REQUEST);
            }
            self.signed_body = Some(binding.body);
        }
        self.uid = Some(caller.uid);
        Ok(())
    }

    pub(super) fn set_params(&mut self, params: Vec<(String, String)>) {
        self.params = params;
    }

    pub(super) fn client(&self) -> ClientAddress {
        self.client
    }

    pub(super) fn take_headers(&mut self) -> HeaderMap {
        std::mem::take(&mut self.head.headers)
    }

    pub fn method(&self) -> &Method {
        &self.head.method
    }

    pub fn path(&self) -> &str {
        self.head.uri.path()
    }

    pub fn headers(&self) -> &HeaderMap {
        &self.head.headers
    }

    /// The `Idempotency-Key`, unless it is absent or empty.
    pub fn idempotency_key(&self) -> Option<&[u8]> {
        let key = self.headers().get(&IDEMPOTENCY_KEY)?.as_bytes();
        (!key.is_empty()).then_some(key)
    }

    /// Returns the path segment that matched `{name}`, or `None` if the route has no such parameter.
    pub fn optional_param(&self, name: &str) -> Option<&str> {
        let found = self.params.iter().find(|(key, _)| key == name);
        found.map(|(_, value)| value.as_str())
    }

    /// Returns the path segment that matched `{name}`. The route must have that parameter.
    pub fn param(&self, name: &str) -> &str {
        let found = self.optional_param(name);
        debug_assert!(found.is_some(), "the route has no {{{name}}}");
        found.unwrap_or_default()
    }

    pub fn query(&self) -> Query {
        Query::parse(self.head.uri.query().unwrap_or_default())
    }

    /// Returns the caller's identity, or `None` if the request is anonymous.
    pub fn uid(&self) -> Option<Identity> {
        self.uid
    }

    pub fn bearer_token(&self) -> Option<Cow<'_, str>> {
        bearer_token(self.headers())
    }

    /// Returns the accounts, if the network is closed.
    pub fn directory(&self) -> Option<&Arc<Directory>> {
        self.frontend.directory.as_ref()
    }

    /// Returns the caller's identity, if the network is closed and the caller may see only what is its own.
    pub fn confined_to(&self) -> Option<Identity> {
        let directory = self.directory()?;
        // No channel and no item belongs to the identity of all zeros.
        let uid = self.uid.unwrap_or_default();
        (directory.viewer(uid) != Viewer::Operator).then_some(uid)
    }

    /// Fails if the network is closed, and the caller is neither this owner nor the operator.
    pub fn check_may_see(&self, owner: Identity) -> Result<(), Denied> {
        if self.confined_to().is_some_and(|uid| uid != owner) {
            return Err(Denied::Forbidden("this belongs to another account"));
        }
        Ok(())
    }

    /// Reads a body of JSON, as [`Self::body`] does.
    pub async fn json_body(&self, limit: usize) -> Result<Value, ApiError> {
        let body = self.body(limit).await?;
        Ok(json::parse(body_text(&body)?).map_err(ShapeError::not_json)?)
    }

    /// Returns the party that is charged for the resources that the request uses.
    pub fn party(&self) -> Party {
        self.frontend.party_of(self.uid, self.client)
    }

    pub(super) fn frontend(&self) -> &Arc<Frontend> {
        &self.frontend
    }

    /// Returns the caller's identity, or an error if the request has no token.
    pub fn required_uid(&self) -> Result<Identity, Denied> {
        self.uid.ok_or(Denied::TokenRequired)
    }

    pub fn now(&self) -> UnixMs {
        self.frontend.clock.now()
    }

    /// Collects what is known of the request's sender: its identity, address, country and browser headers.
    pub fn visitor(&self) -> Visitor<'_> {
        let Frontend { proxy, geo, .. } = &*self.frontend;
        let country_header = proxy.country_header.as_ref().filter(|_| self.is_proxied);
        let country_header = country_header.map(HeaderName::as_str);
        // One pass over the headers costs less than looking each of them up.
        let mut found = VisitorHeaders::default();
        for (name, value) in self.headers() {
            found.add(name.as_str(), value.as_bytes(), country_header);
        }
        found.visitor(self.uid, self.client, geo)
    }

    /// Reads the body, and then waits for the party's turn. A slow upload thus delays none of the party's other requests.
    pub async fn body(&self, limit: usize) -> Result<Bytes, ApiError> {
        let body = self.read_body(limit).await?;
        self.take_turn(Work::Query).await?;
        Ok(body)
    }

    /// Reads the body, decompresses it if it is gzipped, and checks it against a token that is bound to it. The
    /// `Content-Type` is ignored. This takes no turn.
    pub async fn read_body(&self, limit: usize) -> Result<Bytes, ApiError> {
        let declares_gzip = body::declares_gzip(self.headers())?;
        let timeout = self.frontend.limits.body_timeout;
        let sent = match self.body.take_if_here(limit) {
            Some(sent) => sent,
            None => self.body.read(limit, timeout, self.buffer()).await?,
        };
        let is_gzip = declares_gzip || sent.starts_with(body::GZIP_MAGIC);
        if !is_gzip && self.signed_body.is_none() {
            return Ok(sent);
        }
        self.decode(sent, is_gzip, limit).await
    }

    /// Discards a small body that the route has left unread, which would otherwise force the connection to close.
    pub(super) async fn drain(&self) {
        if !self.body.is_finished() {
            let buffer = self.frontend.buffer(Party::Stranger(self.client.key));
            self.body.drain(buffer).await;
        }
    }

    /// Decompresses the body if `is_gzip` is set, and checks its hash if the token is bound to a body.
    async fn decode(&self, sent: Bytes, is_gzip: bool, limit: usize) -> Result<Bytes, ApiError> {
        let buffer = self.buffer();
        let signed_body = self.signed_body;
        let scheduler = &self.frontend.scheduler;
        let turn = scheduler.turn(self.party(), Work::Decoding).await?;
        let decode = move || {
            let mut whole = sent;
            if is_gzip {
                whole = body::inflate(&whole, limit, buffer)?;
            }
            if signed_body.is_some_and(|signed| signed != RequestHash::of_body(&whole)) {
                return Err(FOR_ANOTHER_REQUEST);
            }
            Ok(whole)
        };
        turn.run(decode).await?
    }

    /// Waits for the party's turn, and holds it until the call is dropped. A call has at most one turn.
    pub async fn take_turn(&self, work: Work) -> Result<(), ApiError> {
        if self.turn.get().is_none() {
            let turn = self.frontend.scheduler.turn(self.party(), work).await?;
            self.turn.get_or_init(|| turn.into());
        }
        Ok(())
    }

    /// Runs a job that takes much processor time on another thread.
    pub async fn compute<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Panic> {
        self.frontend.scheduler.compute(job).await
    }

    /// Counts a reply's bytes against those in flight, until the client has read them.
    pub fn hold(&self, reply: Vec<u8>) -> Result<Bytes, ApiError> {
        Ok(self.buffer().hold(reply)?)
    }

    /// Builds a JSON reply that may run to megabytes. It is serialised on another thread, and counts against the bytes
    /// in flight while it is in memory.
    pub async fn large_json<T: Serialize + Send + 'static>(&self, value: T) -> Answer<Json<T>> {
        self.gathered_json(move || value).await
    }

    /// Works like [`Self::large_json`], but also computes the value on the other thread, by calling `gather`.
    pub async fn gathered_json<T: Serialize>(
        &self,
        gather: impl FnOnce() -> T + Send + 'static,
    ) -> Answer<Json<T>> {
        let write = move || to_json(&gather());
        let written = self.compute(write).await?;
        Ok(Json::written(self.hold(written)?))
    }

    fn buffer(&self) -> Buffer {
        self.frontend.buffer(self.party())
    }
}

fn bearer_token(headers: &HeaderMap) -> Option<Cow<'_, str>> {
    const SCHEME: &[u8] = b"bearer ";
    let value = headers.get(AUTHORIZATION)?.as_bytes();
    let (scheme, token) = value.split_at_checked(SCHEME.len())?;
    let token = token.trim_ascii();
    if !scheme.eq_ignore_ascii_case(SCHEME) || token.is_empty() {
        return None;
    }
    Some(String::from_utf8_lossy(token))
}
