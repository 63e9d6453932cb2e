//! Registering, listing and reading channels.

use std::sync::Arc;

use axum::extract::State;
use schemars::JsonSchema;
use serde::Serialize;

use super::request::{SMALL_BODY_BYTES, WithParts, channel_of, valid_after};
use crate::auth::Denied;
use crate::http::{Answer, Call, Json, Success, Taken};
use crate::model::channel::MAX_CHANNEL_BYTES;
use crate::model::shape::ShapeError;
use crate::sentry::channels::{ChannelPage, LiveChannel};
use crate::sentry::public_limits::PublicLimits;

/// The reply that holds one channel.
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

pub async fn catch_up(State(sentry): WithParts, call: Call) -> Answer<Json<Success>> {
    let channel = channel_of(&sentry, &call).await?;
    if call.required_uid()? != sentry.frontend.identity.identity {
        return Err(Denied::Forbidden("only this sentry's own worker may raise a spend").into());
    }
    let body = call.body(SMALL_BODY_BYTES).await?;
    let books = serde_json::from_slice(&body).map_err(ShapeError::not_json)?;
    sentry.channels.catch_up(channel, books).await?;
    Ok(Json::success())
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
