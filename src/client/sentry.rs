//! The client of one sentry, with the routes that say what the sentry is and which channels it has.

use serde_json::value::RawValue;

use super::connection::Connection;
use super::error::{Error, Result, unless_absent};
use super::log::PublicKey;
use super::transport::{Request, Transport};
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::mark::Marks;
use crate::model::reply::{ChannelPage, ChannelReply, PublicLimits, ServiceIdentity};
use crate::model::time::UnixMs;
use crate::model::url::HttpUrl;

/// The most pages of channels that are read, which hold about a million.
const MAX_CHANNEL_PAGES: usize = 2_000;

/// A client of one sentry, which may be Tollgate's or AdEx's. Its clones share their connections.
#[derive(Clone)]
pub struct SentryClient {
    pub(crate) connection: Connection,
}

impl SentryClient {
    pub(crate) fn over(url: HttpUrl, transport: impl Transport + 'static) -> Self {
        Self {
            connection: Connection::new("sentry", url, transport),
        }
    }

    /// Returns the body of a success unparsed, for a caller that reads large replies on other threads.
    pub(crate) async fn fetch(&self, request: Request) -> Result<Vec<u8>> {
        Ok(self.connection.send(request).await?.body)
    }

    /// Returns who the sentry says it is, or `None` from an AdEx sentry, which does not say.
    pub(crate) async fn identity(&self) -> Result<Option<ServiceIdentity>> {
        unless_absent(self.connection.get("/identity").await)
    }

    /// Returns the key that the sentry says it signs its logs with, or `None` from an AdEx sentry, which signs none.
    ///
    /// A sentry that rewrites its log can also name another key, so note the key once and keep it.
    pub async fn public_key(&self) -> Result<Option<PublicKey>> {
        let Some(identity) = self.identity().await? else {
            return Ok(None);
        };
        identity
            .public_key
            .parse()
            .map(Some)
            .map_err(Error::bad_reply)
    }

    pub(crate) async fn limits(&self) -> Result<PublicLimits> {
        self.connection.get("/cfg").await
    }

    /// Returns a channel's JSON as the sentry serves it.
    pub(crate) async fn channel_document(&self, id: &ChannelId) -> Result<Box<RawValue>> {
        let reply: ChannelReply<_> = self.connection.get(format!("/channel/{id}/status")).await?;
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
    /// Returns the request for a page of the channels that have not expired.
    pub fn for_channel_page(number: usize) -> Self {
        Self::get(format!("/channel/list?page={number}"))
    }
}
