//! A request as the routes see it.

use std::borrow::Cow;
use std::net::IpAddr;

use bytes::Bytes;
use http::header::{AUTHORIZATION, REFERER, USER_AGENT};
use http::{HeaderName, Request};
use hyper::body::Incoming;
use serde::Serialize;

use super::budget::Budget;
use super::reply::{self, Reply};
use super::{body, client_address};
use crate::config::Config;
use crate::model::identity::Identity;
use crate::model::query::Query;
use crate::model::refusal::Refusal;
use crate::model::user_agent::UserAgent;
use crate::model::visitor::{ClientAddress, Visitor};
use crate::sentry::Sentry;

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
}

impl Call {
    /// Boxed, since every layer's future would otherwise hold a copy.
    pub fn new(Arrival { request, peer }: Arrival, config: &Config, budget: Budget) -> Box<Self> {
        let ip = client_address::client_ip(&config.proxy, peer, request.headers());
        let client = ClientAddress::new(ip, config.limits.ipv6_prefix_bits);
        Box::new(Self { request, client, uid: None, peer, budget })
    }

    /// Empty when absent.
    fn header(&self, name: HeaderName) -> Cow<'_, str> {
        let bytes = self.request.headers().get(name).map_or(&[][..], |value| value.as_bytes());
        str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed)
    }

    /// Another scheme, such as a proxy's `Basic`, is not meant for the sentry.
    pub fn token(&self) -> Option<Cow<'_, str>> {
        let (scheme, token) = self.request.headers().get(AUTHORIZATION)?.as_bytes().split_at_checked(7)?;
        let token = token.trim_ascii();
        (scheme.eq_ignore_ascii_case(b"bearer ") && !token.is_empty()).then(|| String::from_utf8_lossy(token))
    }

    pub fn required_uid(&self) -> Result<Identity, Refusal> {
        self.uid.ok_or(Refusal::TokenRequired)
    }

    pub fn query(&self) -> Query {
        Query::parse(self.request.uri().query().unwrap_or_default())
    }

    pub fn visitor(&self, config: &Config) -> Visitor<'_> {
        Visitor {
            uid: self.uid,
            address: self.client,
            country: client_address::country(&config.proxy, self.peer, self.request.headers())
                .unwrap_or("")
                .into(),
            user_agent: UserAgent::new(&self.header(USER_AGENT)),
            referrer: self.header(REFERER),
        }
    }

    /// The body, inflated. Its `Content-Type` is ignored.
    pub async fn body(&mut self, sentry: &Sentry, limit: usize) -> Result<Bytes, Refusal> {
        let is_gzip = body::is_gzip(self.request.headers())?;
        let sent =
            body::read(self.request.body_mut(), limit, sentry.config.limits.body_timeout, &self.budget)
                .await?;
        if !is_gzip {
            return Ok(sent);
        }
        let budget = self.budget.clone();
        Box::pin(sentry.off_thread(move || body::inflate(&sent, limit, &budget))).await?
    }

    /// A reply that may run to megabytes: written on another thread, and counted until the client has read it.
    pub async fn large_reply(
        &self,
        sentry: &Sentry,
        value: impl Serialize + Send + 'static,
    ) -> Result<Reply, Refusal> {
        let json = sentry.off_thread(move || reply::to_json(&value)).await?;
        Ok(reply::json_bytes(self.budget.hold(json)?))
    }
}
