//! A request as the routes see it.

use std::borrow::Cow;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http::header::{ACCEPT_LANGUAGE, AUTHORIZATION, CONNECTION, REFERER, USER_AGENT};
use http::{HeaderName, HeaderValue, Request};
use hyper::body::{Body, Incoming};
use serde::Serialize;

use super::budget::{Budget, FREE_BYTES};
use super::reply::{self, Reply};
use super::{App, body, client_address};
use crate::admission::geo::Geo;
use crate::config::Config;
use crate::http::error::ApiError;
use crate::http::query::Query;
use crate::model::identity::Identity;
use crate::model::user_agent::UserAgent;
use crate::model::visitor::{ClientAddress, Visitor};

pub struct Arrival {
    pub request: Request<Incoming>,
    pub peer: IpAddr,
}

pub struct Call {
    pub request: Request<Incoming>,
    pub client: ClientAddress,
    /// Set once the token has been checked.
    pub uid: Option<Identity>,
    peer: IpAddr,
    budget: Budget,
    body_state: BodyState,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum BodyState {
    Untouched,
    Abandoned,
    Read,
}

const DRAIN_TIMEOUT: Duration = Duration::from_millis(200);

impl Call {
    /// Boxed, since every layer's future would otherwise hold a copy.
    pub fn new(Arrival { request, peer }: Arrival, config: &Config, budget: Budget) -> Box<Self> {
        client_address::warn_of_untrusted_proxy(&config.proxy, peer, request.headers());
        let ip = client_address::client_ip(&config.proxy, peer, request.headers());
        let client = ClientAddress::new(ip, config.limits.ipv6_prefix_bits);
        Box::new(Self {
            request,
            client,
            uid: None,
            peer,
            budget,
            body_state: BodyState::Untouched,
        })
    }

    /// Empty when absent.
    fn header(&self, name: HeaderName) -> Cow<'_, str> {
        let bytes = self
            .request
            .headers()
            .get(name)
            .map_or(&[][..], |value| value.as_bytes());
        str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed)
    }

    /// Another scheme, such as a proxy's `Basic`, is not meant for the sentry.
    pub fn token(&self) -> Option<Cow<'_, str>> {
        let (scheme, token) = self
            .request
            .headers()
            .get(AUTHORIZATION)?
            .as_bytes()
            .split_at_checked(7)?;
        let token = token.trim_ascii();
        (scheme.eq_ignore_ascii_case(b"bearer ") && !token.is_empty())
            .then(|| String::from_utf8_lossy(token))
    }

    pub fn required_uid(&self) -> Result<Identity, ApiError> {
        self.uid
            .ok_or(ApiError::Denied(crate::auth::Denied::TokenRequired))
    }

    pub fn query(&self) -> Query {
        Query::parse(self.request.uri().query().unwrap_or_default())
    }

    pub fn visitor<'a>(&'a self, config: &Config, geo: &'a Geo) -> Visitor<'a> {
        let country = client_address::country(&config.proxy, self.peer, self.request.headers());
        let user_agent_header = self.header(USER_AGENT);
        Visitor {
            uid: self.uid,
            address: self.client,
            country: country
                .or_else(|| geo.country(self.client.ip))
                .unwrap_or_default()
                .into(),
            user_agent: UserAgent::new(&user_agent_header),
            user_agent_header,
            referrer: self.header(REFERER),
            accept_language: self.header(ACCEPT_LANGUAGE),
        }
    }

    /// Sees to a body that the route has left. hyper closes a connection over one without saying so, and the
    /// client would lose its next request on it.
    pub async fn finish(&mut self, mut reply: Reply) -> Reply {
        let is_drained = match self.body_state {
            BodyState::Read => true,
            BodyState::Abandoned => false,
            BodyState::Untouched => body::read(
                self.request.body_mut(),
                FREE_BYTES,
                DRAIN_TIMEOUT,
                &self.budget,
            )
            .await
            .is_ok(),
        };
        if !is_drained {
            reply
                .headers_mut()
                .insert(CONNECTION, HeaderValue::from_static("close"));
        }
        reply
    }

    pub fn is_finished(&self) -> bool {
        self.body_state == BodyState::Read || self.request.body().is_end_stream()
    }

    /// The body, inflated. Its `Content-Type` is ignored.
    pub async fn body(&mut self, app: &Arc<impl App>, limit: usize) -> Result<Bytes, ApiError> {
        let is_gzip = body::is_gzip(self.request.headers())?;
        self.body_state = BodyState::Abandoned;
        let sent = body::read(
            self.request.body_mut(),
            limit,
            app.config().limits.body_timeout,
            &self.budget,
        )
        .await?;
        self.body_state = BodyState::Read;
        if !is_gzip {
            return Ok(sent);
        }
        let budget = self.budget.clone();
        Box::pin(
            app.heavy_work()
                .run(move || body::inflate(&sent, limit, &budget)),
        )
        .await?
    }

    /// Counts a reply that is made elsewhere against the bytes in flight.
    pub fn holder(&self) -> impl FnOnce(Vec<u8>) -> Result<Bytes, ApiError> + use<> {
        let budget = self.budget.clone();
        move |bytes| budget.hold(bytes)
    }

    /// A reply that may run to megabytes: written on another thread, and counted until the client has read it.
    pub async fn large_reply(
        &self,
        app: &Arc<impl App>,
        value: impl Serialize + Send + 'static,
    ) -> Result<Reply, ApiError> {
        self.written_reply(app, move || reply::to_json(&value))
            .await
    }

    /// The same, for JSON that takes work to gather too.
    pub async fn written_reply(
        &self,
        app: &Arc<impl App>,
        write: impl FnOnce() -> Vec<u8> + Send + 'static,
    ) -> Result<Reply, ApiError> {
        Ok(reply::json_bytes(
            self.budget.hold(app.heavy_work().run(write).await?)?,
        ))
    }
}
