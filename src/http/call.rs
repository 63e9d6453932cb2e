//! A request as the routes see it.

use std::borrow::Cow;
use std::net::IpAddr;
use std::sync::Arc;

use bytes::Bytes;
use http::header::{ACCEPT_LANGUAGE, AUTHORIZATION, REFERER, USER_AGENT};
use http::request::Parts;
use http::uri::PathAndQuery;
use http::{HeaderMap, HeaderName, Method};
use serde::Serialize;

use super::body::{self, RequestBody};
use super::budget::Buffer;
use super::client_address::{self, Client};
use super::error::ApiError;
use super::frontend::Frontend;
use super::query::Query;
use super::reply::{Answer, Json, to_json};
use crate::auth::Denied;
use crate::auth::binding::RequestHash;
use crate::model::hints::Hints;
use crate::model::identity::Identity;
use crate::model::party::Party;
use crate::model::time::UnixMs;
use crate::model::user_agent::UserAgent;
use crate::model::visitor::{ClientAddress, Visitor};
use crate::runtime::heavy_work::HeavyWork;
use crate::runtime::throttle::Payer;
use crate::runtime::turns::Turn;

const FOR_ANOTHER_REQUEST: ApiError = ApiError::InvalidToken("it is for another request");
static IDEMPOTENCY_KEY: HeaderName = HeaderName::from_static("idempotency-key");

/// A request whose client is known. By the time that a route gets it, so is its caller.
#[derive(Clone)]
pub struct Call {
    head: Parts,
    body: RequestBody,
    peer: IpAddr,
    client: ClientAddress,
    uid: Option<Identity>,
    /// The only body that the token is good for, if it names one.
    signed_body: Option<RequestHash>,
    /// The parameters of the route's path, by name.
    params: Vec<(String, String)>,
    frontend: Arc<Frontend>,
}

impl Call {
    pub(super) fn new(
        head: Parts,
        body: RequestBody,
        peer: IpAddr,
        frontend: &Arc<Frontend>,
    ) -> Self {
        let client = Client::find(&frontend.proxy, peer, &head.headers);
        frontend.proxy_watch.note(client, &head);
        Self {
            head,
            body,
            peer,
            client: ClientAddress::new(client.ip(), frontend.limits.ipv6_prefix_bits),
            uid: None,
            signed_body: None,
            params: Vec::new(),
            frontend: Arc::clone(frontend),
        }
    }

    /// Finds out whom the bearer token names, if there is one. Another scheme, such as a proxy's
    /// `Basic`, is not meant for this service.
    pub(super) async fn authenticate(&mut self) -> Result<(), ApiError> {
        let Some(token) = bearer_token(&self.head.headers) else {
            return Ok(());
        };
        // Boxed, so that the future of an anonymous request stays small.
        let caller = Box::pin(self.frontend.authenticator.caller(&token, self.now())).await?;
        if let Some(binding) = caller.binding {
            let target = self
                .head
                .uri
                .path_and_query()
                .map_or("/", PathAndQuery::as_str);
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

    /// The part of the path that stands for `{name}` in its route, if the route has that.
    pub fn optional_param(&self, name: &str) -> Option<&str> {
        let found = self.params.iter().find(|(key, _)| key == name);
        found.map(|(_, value)| value.as_str())
    }

    /// The same, for a route that does have it.
    pub fn param(&self, name: &str) -> &str {
        let found = self.optional_param(name);
        debug_assert!(found.is_some(), "the route has no {{{name}}}");
        found.unwrap_or_default()
    }

    pub fn query(&self) -> Query {
        Query::parse(self.head.uri.query().unwrap_or_default())
    }

    /// The caller, unless the request is anonymous.
    pub fn uid(&self) -> Option<Identity> {
        self.uid
    }

    /// Whom the request is charged to.
    pub fn party(&self) -> Party {
        self.frontend.party_of(self.uid, self.client)
    }

    pub(super) fn payer(&self) -> Payer {
        Payer {
            throttle: Arc::clone(&self.frontend.throttle),
            party: self.party(),
        }
    }

    /// The caller, for a route that needs a token.
    pub fn required_uid(&self) -> Result<Identity, Denied> {
        self.uid.ok_or(Denied::TokenRequired)
    }

    pub fn now(&self) -> UnixMs {
        self.frontend.clock.now()
    }

    /// All that the request says of its sender.
    pub fn visitor(&self) -> Visitor<'_> {
        let Frontend { proxy, geo, .. } = &*self.frontend;
        let country = client_address::country(proxy, self.peer, self.headers())
            .map(Cow::Borrowed)
            .or_else(|| geo.country(self.client.ip).map(Cow::Owned));
        let user_agent_header = self.header_text(USER_AGENT);
        let mut hints = Hints::default();
        for (name, value) in self.headers() {
            hints.add(name.as_str(), value.as_bytes());
        }
        Visitor {
            uid: self.uid,
            address: self.client,
            country: country.unwrap_or_default(),
            user_agent: UserAgent::new(&user_agent_header),
            user_agent_header,
            referrer: self.header_text(REFERER),
            accept_language: self.header_text(ACCEPT_LANGUAGE),
            hints,
        }
    }

    /// Reads the body, and inflates it. Its `Content-Type` is ignored.
    pub async fn body(&self, limit: usize) -> Result<Bytes, ApiError> {
        let encoding = body::check_encoding(self.headers())?;
        let sent = self
            .body
            .read(limit, self.frontend.limits.body_timeout, self.buffer())
            .await?;
        let is_gzip = encoding.is_gzip(&sent);
        if !is_gzip && self.signed_body.is_none() {
            return Ok(sent);
        }
        // Boxed, so that the future of an ad view stays small.
        Box::pin(self.decode(sent, is_gzip, limit)).await
    }

    /// Inflates a body, and checks it against the token.
    async fn decode(&self, sent: Bytes, is_gzip: bool, limit: usize) -> Result<Bytes, ApiError> {
        let buffer = self.buffer();
        let signed_body = self.signed_body;
        let payer = self.payer();
        let turn = self.frontend.decoding_turns.take(payer.party).await?;
        payer.wait().await;
        let decode = move || {
            let _turn = turn;
            let mut whole = sent;
            if is_gzip {
                whole = body::inflate(&whole, limit, buffer)?;
            }
            if signed_body.is_some_and(|signed| signed != RequestHash::of_body(&whole)) {
                return Err(FOR_ANOTHER_REQUEST);
            }
            Ok(whole)
        };
        payer.pays_for(self.heavy_work().run(decode)).await?
    }

    /// Waits for the party's other costly requests. A route takes this once it has its body, and
    /// keeps it until its reply is written, so that a party has one thread and one unwritten reply.
    pub async fn turn(&self) -> Result<Turn, ApiError> {
        let turn = self.frontend.turns.take(self.party()).await?;
        self.payer().wait().await;
        Ok(turn)
    }

    /// The threads that the party's computing is done on.
    pub fn heavy_work(&self) -> &HeavyWork {
        match self.party() {
            Party::Operator => &self.frontend.own_work,
            Party::Member(_) | Party::Stranger(_) => &self.frontend.heavy_work,
        }
    }

    /// Counts a reply's bytes against those in flight, until the client has read them.
    pub fn hold(&self, reply: Vec<u8>) -> Result<Bytes, ApiError> {
        Ok(self.buffer().hold(reply)?)
    }

    /// A reply that may run to megabytes. It is written on another thread, and counted while it is
    /// in memory.
    pub async fn large_json<T: Serialize + Send + 'static>(&self, value: T) -> Answer<Json<T>> {
        self.gathered_json(move || value).await
    }

    /// The same, for a value that takes work to gather too.
    pub async fn gathered_json<T: Serialize>(
        &self,
        gather: impl FnOnce() -> T + Send + 'static,
    ) -> Answer<Json<T>> {
        let write = move || to_json(&gather());
        let written = self.heavy_work().run(write).await?;
        Ok(Json::written(self.hold(written)?))
    }

    fn buffer(&self) -> Buffer {
        self.frontend.buffer(self.party())
    }

    /// Empty when absent.
    fn header_text(&self, name: HeaderName) -> Cow<'_, str> {
        let Some(value) = self.headers().get(name) else {
            return Cow::Borrowed("");
        };
        // The strict check is the faster one, and nearly always passes.
        match str::from_utf8(value.as_bytes()) {
            Ok(text) => Cow::Borrowed(text),
            Err(_) => String::from_utf8_lossy(value.as_bytes()),
        }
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
