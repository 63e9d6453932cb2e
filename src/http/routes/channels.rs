//! Registering, listing and reading channels.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Serialize;

use super::Answer;
use crate::http::call::Call;
use crate::http::reply;
use crate::model::time::UnixMs;
use crate::sentry::{LiveChannel, SMALL_BODY_BYTES, Sentry};

#[derive(Serialize, JsonSchema)]
pub struct Status {
    channel: Arc<LiveChannel>,
}

pub async fn register(sentry: &Arc<Sentry>, call: &mut Call) -> Answer {
    let body = call.body(sentry, SMALL_BODY_BYTES).await?;
    sentry.channels.register(body, call.uid).await?;
    Ok(reply::success())
}

pub async fn validate(sentry: &Arc<Sentry>, call: &mut Call) -> Answer {
    let body = call.body(sentry, SMALL_BODY_BYTES).await?;
    sentry.channels.validate(body, call.uid).await?;
    Ok(reply::success())
}

pub fn status(channel: Arc<LiveChannel>) -> Answer {
    Ok(reply::json(&Status { channel }))
}

pub async fn list(sentry: &Arc<Sentry>, call: &Call) -> Answer {
    let query = call.query();
    let valid_after = query
        .whole("validUntil")?
        .map_or_else(|| sentry.frontend.clock.now(), UnixMs::from_seconds);
    let page = sentry
        .channels
        .list(
            query.parsed("validator")?,
            valid_after,
            query.whole("page")?.unwrap_or(0),
        )
        .await?;
    call.large_reply(sentry, page).await
}
