//! Validator messages, and the state that both validators have signed.

use axum::extract::State;
use schemars::JsonSchema;
use serde::Serialize;

use super::request::{SMALL_BODY_BYTES, WithParts, channel_of};
use crate::http::{Answer, Call, Json, Success};
use crate::model::message::{
    Envelope, MAX_MESSAGES_BYTES, MESSAGES_PER_PAGE, MessageKind, parse_messages,
};
use crate::model::shape::body_text;
use crate::model::spec::Role;
use crate::sentry::messages::LastApproved;

/// Validators' messages, newest first.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Messages {
    validator_messages: Vec<Envelope>,
}

pub async fn post(State(sentry): WithParts, call: Call) -> Answer<Json<Success>> {
    let channel = channel_of(&sentry, &call).await?;
    let limit = match channel.role_of(call.uid()) {
        Some(_) => MAX_MESSAGES_BYTES,
        None => SMALL_BODY_BYTES,
    };
    let body = call.body(limit).await?;
    let _turn = call.turn().await?;
    let parse = move || parse_messages(body_text(&body)?);
    let messages = call.heavy_work().run(parse).await??;
    sentry.messages.post(channel, messages, call.uid()).await?;
    Ok(Json::success())
}

/// The path may name a sender, and then types joined by `+`.
pub async fn list(State(sentry): WithParts, call: Call) -> Answer<Json<Messages>> {
    let channel = channel_of(&sentry, &call).await?;
    let senders = match call.optional_param("from") {
        Some(from) => Vec::from_iter(channel.role_of(from.parse().ok())),
        None => Role::BOTH.to_vec(),
    };
    let mut kinds = MessageKind::ALL.to_vec();
    if let Some(names) = call.optional_param("types") {
        kinds.retain(|kind| names.split(['+', ' ']).any(|name| name == kind.name()));
    }
    let limit = call.query().whole("limit")?.unwrap_or(MESSAGES_PER_PAGE);
    let _turn = call.turn().await?;
    let validator_messages = sentry
        .messages
        .latest(channel, senders, kinds, limit)
        .await?;
    call.large_json(Messages { validator_messages }).await
}

pub async fn last_approved(State(sentry): WithParts, call: Call) -> Answer<Json<LastApproved>> {
    let channel = channel_of(&sentry, &call).await?;
    let with_heartbeats = call.query().flag("withHeartbeat");
    let _turn = call.turn().await?;
    let state = sentry
        .messages
        .last_approved(channel, with_heartbeats)
        .await?;
    call.large_json(state).await
}
