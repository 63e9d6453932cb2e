//! Events in, and aggregates out.

use std::sync::Arc;

use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue};
use schemars::JsonSchema;
use serde::Serialize;

use super::Answer;
use crate::http::call::Call;
use crate::http::reply;
use crate::model::event::Accepted;
use crate::model::time::UnixMs;
use crate::sentry::{LARGE_BODY_BYTES, SMALL_BODY_BYTES};
use crate::sentry::{LiveChannel, Page, Sentry};

static IDEMPOTENCY_KEY: HeaderName = HeaderName::from_static("idempotency-key");

#[derive(Serialize, JsonSchema)]
pub struct Submitted {
    success: bool,
    #[serde(flatten)]
    answer: Accepted,
}

#[derive(Serialize, JsonSchema)]
pub struct Log {
    channel: Arc<LiveChannel>,
    events: Page,
}

pub async fn submit(sentry: &Arc<Sentry>, call: &mut Call, live: Arc<LiveChannel>) -> Answer {
    let sends_in_bulk =
        |uid| live.is_managed_by(uid, &sentry.frontend.admins) || live.rules.names(uid);
    let limit = if call.uid.is_some_and(sends_in_bulk) {
        LARGE_BODY_BYTES
    } else {
        SMALL_BODY_BYTES
    };
    let body = call
        .body(sentry, limit)
        .await
        .map_err(|error| sentry.intake.refuse_unread(&live, error))?;
    let idempotency_key = call
        .request
        .headers()
        .get(&IDEMPOTENCY_KEY)
        .map(|key| key.as_bytes())
        .filter(|key| !key.is_empty());
    let visitor = call.visitor(&sentry.config, &sentry.frontend.geo);
    let queued = sentry
        .intake
        .submit(live, body, visitor, idempotency_key)
        .await?;
    // Freed now, this memory serves the next request while it is still in the processor's cache.
    *call.request.headers_mut() = HeaderMap::new();
    let answer = queued.durable().await?;
    let is_replay = answer.is_replay;
    let mut reply = match (answer.accepted, answer.skipped.len()) {
        (1, 0) => reply::json_bytes(Bytes::from_static(
            br#"{"success":true,"accepted":1,"skipped":[]}"#,
        )),
        _ => reply::json(&Submitted {
            success: true,
            answer,
        }),
    };
    if is_replay {
        reply
            .headers_mut()
            .insert("idempotent-replayed", HeaderValue::from_static("true"));
    }
    Ok(reply)
}

pub async fn aggregates(sentry: &Arc<Sentry>, call: &Call, channel: Arc<LiveChannel>) -> Answer {
    let uid = call.required_uid()?;
    let after = UnixMs(call.query().whole("after")?.unwrap_or(0));
    let events = sentry.log.pull(&channel, uid, after).await?;
    call.large_reply(sentry, Log { channel, events }).await
}
