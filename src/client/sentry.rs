//! The client of one sentry, with the routes that say what the sentry is and which channels it has.

use std::sync::{Arc, OnceLock};

use anyhow::anyhow;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use super::connection::{Connection, Credential};
use super::error::{Error, ErrorKind, Result, unless_absent};
use super::http::Http;
use super::transport::{Request, Transport};
use crate::model::channel::{Channel, ChannelId};
use crate::model::event::SkipReason;
use crate::model::identity::Identity;
use crate::model::mark::Marks;
use crate::model::reply::{ChannelPage, ChannelReply, Confirmation, PublicLimits};
use crate::model::time::UnixMs;
use crate::model::url::HttpUrl;

/// The most pages of channels that are read, which hold about a million.
const MAX_CHANNEL_PAGES: usize = 2_000;

/// A client of one sentry, which may be Tollgate's or AdEx's. Its clones share their connections.
#[derive(Clone)]
pub struct SentryClient {
    pub(crate) connection: Connection,
    /// What the sentry is, once it has been asked.
    kind: Arc<OnceLock<Kind>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Adex,
    Open,
    Closed,
}

impl SentryClient {
    /// Returns an anonymous client of the sentry at an `http` or `https` URL. It makes no call yet.
    pub fn new(url: &str) -> Result<Self> {
        let unusable = |cause| Error::new(ErrorKind::NotReceived, cause);
        let url: HttpUrl = url
            .parse()
            .map_err(|problem| unusable(anyhow!("the sentry's URL {problem}")))?;
        let http = Http::to(&url).map_err(unusable)?;
        Ok(Self::over(url, http))
    }

    /// Makes the client send this bearer token, such as one that `tollgate token` prints.
    pub fn with_token(mut self, token: &str) -> Self {
        self.connection.credential = Credential::Token(token.trim().to_owned());
        self
    }

    /// Makes the client try a call again, up to this many times, while the sentry is busy or does not answer. The
    /// pauses grow from a quarter of a second to eight seconds.
    ///
    /// Events that the sentry may have recorded are sent again only where that cannot pay them twice. That takes an
    /// idempotency key, a token, and a sentry that is Tollgate's.
    pub fn with_retries(mut self, count: u32) -> Self {
        self.connection.retries.count = count;
        self
    }

    pub(crate) fn over(url: HttpUrl, transport: impl Transport + 'static) -> Self {
        Self {
            connection: Connection::new("sentry", url, transport),
            kind: Arc::default(),
        }
    }

    pub(crate) fn url(&self) -> &HttpUrl {
        &self.connection.url
    }

    /// Whether this is an AdEx sentry. That kind has no filters and no idempotency keys, remembers no uploads, and
    /// takes only small bodies.
    pub(crate) async fn is_adex(&self) -> Result<bool> {
        Ok(self.kind().await? == Kind::Adex)
    }

    /// Returns the reason to report for an event that the sentry has skipped without saying why. A valid event can fail
    /// only the campaign's targeting, unless the network is closed.
    pub(crate) async fn unstated_skip_reason(&self) -> Result<SkipReason> {
        Ok(match self.kind().await? {
            Kind::Adex | Kind::Open => SkipReason::Targeting,
            Kind::Closed => SkipReason::Other,
        })
    }

    async fn kind(&self) -> Result<Kind> {
        if let Some(kind) = self.kind.get() {
            return Ok(*kind);
        }
        // The route is public, and an AdEx sentry could refuse a token before it says that it has no such route.
        let mut anonymous = self.connection.clone();
        anonymous.credential = Credential::None;
        let kind = match anonymous.identity().await {
            Ok(Some(own)) if own.network_url.is_some() => Kind::Closed,
            Ok(Some(_)) => Kind::Open,
            Err(error) if error.is_transient() => return Err(error),
            // A proxy may pass only the routes of channels. Under those, only Tollgate gives a refusal a reason.
            identity => match anonymous.get::<IgnoredAny>("/channel/-/uploads").await {
                Err(error) if error.is_transient() => return Err(error),
                Err(error) if error.reason.is_some() => Kind::Open,
                Err(error) if error.status == Some(404) => Kind::Adex,
                _ => identity?.map_or(Kind::Adex, |_| Kind::Open),
            },
        };
        Ok(*self.kind.get_or_init(|| kind))
    }

    /// Returns whose sentry this is: by its URL in the channel's spec, or else by its own word.
    pub(crate) async fn operator_in(&self, channel: &Channel) -> Option<Identity> {
        if let Some(validator) = channel.spec.validator_at(self.url()) {
            return Some(validator.id.identity);
        }
        Some(self.connection.identity().await.ok()??.identity.identity)
    }

    /// Returns the body of a success unparsed, for a caller that reads large replies on other threads.
    pub(crate) async fn fetch(&self, request: Request) -> Result<Vec<u8>> {
        Ok(self.connection.send(request).await?.body)
    }

    pub(crate) async fn limits(&self) -> Result<PublicLimits> {
        self.connection.get("/cfg").await
    }

    /// Returns a channel as this sentry has it now.
    pub(crate) async fn channel(&self, id: &ChannelId) -> Result<Channel> {
        let document = self.channel_document(id).await?;
        Channel::parse_stored(document.get()).map_err(Error::bad_reply)
    }

    /// Checks a new channel's JSON as registering does, but for its deposit and the caller's permission.
    pub(crate) async fn validate(&self, channel: &str) -> Result<Confirmation> {
        let request = Request::post("/channel/validate", channel.to_owned());
        self.connection.call(request).await
    }

    pub(crate) async fn register(&self, channel: &str) -> Result<Confirmation> {
        let request = Request::post("/channel", channel.to_owned());
        self.connection.call(request).await
    }

    /// Returns a channel's JSON as the sentry serves it.
    pub(crate) async fn channel_document(&self, id: &ChannelId) -> Result<Box<RawValue>> {
        let reply: ChannelReply<_> = self.connection.call(Request::for_channel(id)).await?;
        Ok(reply.channel)
    }

    /// Returns the JSON of every channel that is valid after a time, for one validator or for any.
    pub(crate) async fn channel_documents(
        &self,
        validator: Option<Identity>,
        valid_after: UnixMs,
    ) -> Result<Vec<Box<RawValue>>> {
        // An AdEx sentry takes 0 for no value.
        let mut path = format!("/channel/list?validUntil={}", valid_after.seconds().max(1));
        if let Some(validator) = validator {
            path += &format!("&validator={}", validator.checksummed());
        }
        let mut channels = Vec::new();
        for number in 0..MAX_CHANNEL_PAGES {
            let page: ChannelPage<_> = self.connection.get(format!("{path}&page={number}")).await?;
            let is_last = page.channels.is_empty() || number + 1 >= page.page_count();
            channels.extend(page.channels);
            if is_last {
                return Ok(channels);
            }
        }
        Err(Error::bad_reply("the list of channels does not end"))
    }

    /// Returns the marks of the calling validator's channels, or `None` from an AdEx sentry, which has no marks.
    pub(crate) async fn marks(&self, valid_after: UnixMs) -> Result<Option<Marks>> {
        let path = format!("/marks?validUntil={}", valid_after.seconds());
        unless_absent(self.connection.get(path).await)
    }
}

impl Request {
    pub fn for_progress() -> Self {
        Self::get("/progress")
    }

    pub fn for_channel(id: &ChannelId) -> Self {
        Self::get(format!("/channel/{id}/status"))
    }

    /// Returns the request for a page of the channels that have not expired.
    pub fn for_channel_page(number: usize) -> Self {
        Self::get(format!("/channel/list?page={number}"))
    }
}
