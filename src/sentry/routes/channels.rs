//! Registering, listing and reading channels.

use std::sync::Arc;

use axum::extract::State;
use schemars::JsonSchema;
use serde::Serialize;

use super::request::{WithParts, channel_of, valid_after};
use crate::http::{Answer, Call, Json, Taken};
use crate::model::channel::MAX_CHANNEL_BYTES;
use crate::sentry::channels::{ChannelPage, LiveChannel};
use crate::sentry::public_limits::PublicLimits;

/// One channel.
#[derive(Serialize, JsonSchema)]
pub struct Status {
    channel: Arc<LiveChannel>,
}

pub async fn register(State(sentry): WithParts, call: Call) -> Answer<Json<Taken>> {
    let body = call.body(MAX_CHANNEL_BYTES).await?;
    let _turn = call.turn().await?;
    Ok(Json::taken(
        sentry.channels.register(body, call.uid()).await?,
    ))
}

pub async fn validate(State(sentry): WithParts, call: Call) -> Answer<Json<Taken>> {
    let body = call.body(MAX_CHANNEL_BYTES).await?;
    let _turn = call.turn().await?;
    Ok(Json::taken(
        sentry.channels.validate(body, call.uid()).await?,
    ))
}

pub async fn status(State(sentry): WithParts, call: Call) -> Answer<Json<Status>> {
    let channel = channel_of(&sentry, &call).await?;
    Ok(Json::new(&Status { channel }))
}

pub async fn list(State(sentry): WithParts, call: Call) -> Answer<Json<ChannelPage>> {
    let query = call.query();
    let valid_after = valid_after(&call)?;
    let validator = query.parsed("validator")?;
    let number = query.whole("page")?.unwrap_or(0);
    let _turn = call.turn().await?;
    let page = sentry.channels.list(validator, valid_after, number).await?;
    call.large_json(page).await
}

pub async fn public_limits(State(sentry): WithParts) -> Answer<Json<PublicLimits>> {
    Ok(Json::new(&sentry.public_limits))
}
