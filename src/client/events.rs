//! Submitting events, and what is safe to submit again.

use std::io;

use bytes::Bytes;
use serde::Serialize;
use serde_json::{Value, json};

use super::connection::Credential;
use super::error::{Error, ErrorKind, Result};
use super::sentry::SentryClient;
use super::transport::{IDEMPOTENCY_KEY, Request};
use crate::model::asset::Units;
use crate::model::channel::ChannelId;
use crate::model::event::Skipped;
use crate::model::identity::Identity;
use crate::model::message::ADEX_BODY_BYTES;
use crate::model::reply::{Postback, Submitted};
use crate::model::upload::{UploadBatch, UploadPage};

/// An impression, a click, or an event of another type that the channel prices.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Event {
    #[serde(rename = "type")]
    event_type: String,
    publisher: Identity,
    #[serde(skip_serializing_if = "Option::is_none")]
    ad_unit: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ad_slot: Option<String>,
    #[serde(rename = "ref", skip_serializing_if = "Option::is_none")]
    referrer: Option<String>,
}

/// A sentry's answer to events that it has recorded.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Receipt {
    /// The events that were not paid. All others were. An AdEx sentry does not say, and then this is `None`.
    pub skipped: Option<Vec<Skipped>>,
    /// Whether an earlier request with this idempotency key had recorded the events, so that this one recorded nothing.
    pub is_replay: bool,
}

impl Event {
    /// Returns an event of a type such as `IMPRESSION` or `CLICK`, which pays this publisher.
    pub fn new(event_type: &str, publisher: Identity) -> Self {
        Self {
            event_type: event_type.to_owned(),
            publisher,
            ad_unit: None,
            ad_slot: None,
            referrer: None,
        }
    }

    /// Names the ad that was shown.
    pub fn with_ad_unit(mut self, name: &str) -> Self {
        self.ad_unit = Some(name.to_owned());
        self
    }

    /// Names the slot that the ad was shown in.
    pub fn with_ad_slot(mut self, name: &str) -> Self {
        self.ad_slot = Some(name.to_owned());
        self
    }

    /// Gives the URL of the page that the ad was shown on. A sentry keeps only its host.
    pub fn with_referrer(mut self, url: &str) -> Self {
        self.referrer = Some(url.to_owned());
        self
    }
}

impl SentryClient {
    /// Submits events in one request, which the sentry records whole or not at all.
    ///
    /// Tollgate takes 100,000 events and 16 MiB from the creator, an admin or a uid that a submission rule names, and
    /// 128 KiB from anyone else. An AdEx sentry takes 100 kB, and ignores the idempotency key. A lone event that would
    /// earn nothing is refused with the status 469, where in a longer request it would be skipped.
    pub async fn submit(
        &self,
        channel: &ChannelId,
        events: &[Event],
        idempotency_key: Option<&str>,
    ) -> Result<Receipt> {
        let body = json!({"events": events}).to_string();
        self.submit_body(channel, body.into(), events.len(), idempotency_key)
            .await
    }

    /// Returns the most bytes that the events of one request may have, if the sentry takes less than Tollgate does from
    /// any sender.
    pub(crate) async fn max_event_bytes(&self) -> Result<Option<usize>> {
        let adex_bytes = ADEX_BODY_BYTES - r#"{"events":[]}"#.len();
        Ok(self.is_adex().await?.then_some(adex_bytes))
    }

    /// Posts the JSON of a request that has this many events.
    pub(crate) async fn submit_body(
        &self,
        id: &ChannelId,
        body: Bytes,
        count: usize,
        idempotency_key: Option<&str>,
    ) -> Result<Receipt> {
        let mut request = events_request(id, body);
        // A sentry takes a blank key for none.
        if let Some(key) = idempotency_key.map(str::trim).filter(|key| !key.is_empty()) {
            request = request.with_header(IDEMPOTENCY_KEY, key);
            // A key belongs to a caller, so without a token it has no effect.
            let has_token = match &self.connection.credential {
                Credential::None => false,
                Credential::Token(token) => !token.is_empty(),
                Credential::Key(..) => true,
            };
            // Whatever becomes of this question, the events have not been sent yet.
            let not_sent = |error| Error {
                kind: ErrorKind::NotReceived,
                ..error
            };
            request.may_repeat = has_token && !self.is_adex().await.map_err(not_sent)?;
        }
        self.post_events(request, Some(count)).await
    }

    /// Sends a request of events. Its answer must confirm them, and account for `count` events if it counts any.
    async fn post_events(&self, request: Request, count: Option<usize>) -> Result<Receipt> {
        let connection = &self.connection;
        let reply = connection.send(request).await?;
        let answer: Submitted = connection.parse(&reply.body, false)?;
        let skipped = answer.skipped.len();
        let counted = answer.accepted.map(|paid| paid.saturating_add(skipped));
        let is_miscounted = counted.is_some() && count.is_some() && counted != count;
        if is_miscounted || !answer.success.unwrap_or(counted.is_some()) {
            return Err(connection.unreadable(false, "it does not confirm the events"));
        }
        Ok(Receipt {
            skipped: counted.map(|_| answer.skipped),
            is_replay: reply.is_replay,
        })
    }

    /// Posts one event with these headers. That is how a control event is sent, and how the demo plays a visitor.
    pub(crate) async fn submit_one(
        &self,
        id: &ChannelId,
        event: Value,
        headers: &[(&'static str, &str)],
    ) -> Result<()> {
        self.submit_with_headers(id, json!({"events": [event]}).to_string(), headers)
            .await
    }

    /// Posts the JSON of a request of events with these headers.
    pub(crate) async fn submit_with_headers(
        &self,
        id: &ChannelId,
        body: String,
        headers: &[(&'static str, &str)],
    ) -> Result<()> {
        let mut request = events_request(id, body.into());
        for (name, value) in headers {
            request = request.with_header(name, *value);
        }
        self.post_events(request, None).await.map(drop)
    }

    /// Reports that the click with this id has led to a sale, as an advertiser's server does.
    pub(crate) async fn report_sale(
        &self,
        id: &ChannelId,
        Postback { key }: &Postback,
        click_id: &str,
        worth: &Units,
    ) -> Result<()> {
        let body = json!({"key": key, "clickid": click_id, "value": worth});
        let request = Request::post(format!("/channel/{id}/conversions"), body.to_string());
        self.connection.send(request).await.map(drop)
    }

    /// Visits the requests of uploads that the sentry remembers, oldest first. If it shows this caller none, the result
    /// is its refusal.
    pub(crate) async fn each_upload(
        &self,
        id: &ChannelId,
        mut visit: impl FnMut(&UploadBatch) -> io::Result<()>,
    ) -> anyhow::Result<Option<Error>> {
        let mut cursor = Some(0);
        while let Some(after) = cursor {
            let path = format!("/channel/{id}/uploads?after={after}");
            let page: UploadPage = match self.connection.get(path).await {
                Err(error) if after == 0 && !error.is_transient() => return Ok(Some(error)),
                page => page?,
            };
            page.batches.iter().try_for_each(&mut visit)?;
            cursor = page.next.filter(|next| *next > after);
        }
        Ok(None)
    }
}

fn events_request(id: &ChannelId, body: Bytes) -> Request {
    Request::post(format!("/channel/{id}/events"), body)
}
