//! Registering, listing and reading channels.

use std::sync::Arc;

use axum::extract::State;

use super::request::{SMALL_BODY_BYTES, WithParts, channel_of, valid_after};
use crate::auth::Denied;
use crate::http::{Answer, Call, Json, Success, WithoutTurn};
use crate::model::channel::{ChannelId, MAX_CHANNEL_BYTES};
use crate::model::progress::{ChannelProgress, ProgressList};
use crate::model::reply::{ChannelPage, ChannelReply, Confirmation, PublicLimits};
use crate::model::shape::ShapeError;
use crate::sentry::channels::LiveChannel;

pub async fn register(State(sentry): WithParts, call: Call) -> Answer<Json<Confirmation>> {
    let body = call.body(MAX_CHANNEL_BYTES).await?;
    Ok(Json::confirmed(
        sentry.channels.register(body, call.uid()).await?,
    ))
}

pub async fn validate(State(sentry): WithParts, call: Call) -> Answer<Json<Confirmation>> {
    let body = call.body(MAX_CHANNEL_BYTES).await?;
    Ok(Json::confirmed(
        sentry.channels.validate(body, call.uid()).await?,
    ))
}

pub async fn status(
    State(sentry): WithParts,
    WithoutTurn(call): WithoutTurn,
) -> Answer<Json<ChannelReply<Arc<LiveChannel>>>> {
    let channel = channel_of(&sentry, &call).await?;
    Ok(Json::new(&ChannelReply { channel }))
}

pub async fn catch_up(State(sentry): WithParts, call: Call) -> Answer<Json<Success>> {
    let channel = channel_of(&sentry, &call).await?;
    if call.required_uid()? != sentry.frontend.identity.identity {
        return Err(Denied::Forbidden("only this sentry's own worker may raise a spend").into());
    }
    let body = call.body(SMALL_BODY_BYTES).await?;
    let books = serde_json::from_slice(&body).map_err(ShapeError::not_json)?;
    sentry.channels.restore_lost_spend(channel, books).await?;
    Ok(Json::success())
}

pub async fn list(
    State(sentry): WithParts,
    call: Call,
) -> Answer<Json<ChannelPage<Arc<LiveChannel>>>> {
    let query = call.query();
    let valid_after = valid_after(&call)?;
    let validator = query.parsed("validator")?;
    let number = query.whole("page")?.unwrap_or(0);
    let page = match call.confined_to() {
        Some(creator) => {
            sentry
                .channels
                .list_own(creator, validator, valid_after, number)
                .await?
        }
        None => sentry.channels.list(validator, valid_after, number).await?,
    };
    call.large_json(page).await
}

pub async fn public_limits(State(sentry): WithParts) -> Answer<Json<PublicLimits>> {
    Ok(Json::new(&sentry.public_limits))
}

pub async fn progress(State(sentry): WithParts, call: Call) -> Answer<Json<ProgressList>> {
    let only: Option<ChannelId> = call.query().parsed("channel")?;
    let list = sentry.progress.read(call.now()).await?;
    let gather = move || {
        let is_wanted =
            |entry: &&ChannelProgress| only.as_ref().is_none_or(|only| *only == entry.id);
        ProgressList {
            channels: list.channels.iter().filter(is_wanted).cloned().collect(),
        }
    };
    call.gathered_json(gather).await
}
