//! Validator messages, and the state that both validators have signed.

use std::sync::Arc;

use axum::extract::State;

use super::request::{SMALL_BODY_BYTES, WithParts, channel_of, valid_after};
use crate::ethereum::claim::Claim;
use crate::ethereum::state::SignedState;
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Json, Success};
use crate::model::channel::ChannelId;
use crate::model::heartbeat::{
    HeartbeatsStored, LastHeartbeats, MAX_HEARTBEAT_BYTES, MAX_HEARTBEATS_BYTES, parse_heartbeats,
};
use crate::model::identity::Identity;
use crate::model::mark::Marks;
use crate::model::message::{
    FOLLOWS_HEADER, MAX_MESSAGES_BYTES, MESSAGES_PER_PAGE, MessageKind, parse_messages,
};
use crate::model::reply::{Envelope, LastApproved, MessageList};
use crate::model::shape::body_text;
use crate::model::spec::Role;
use crate::runtime::scheduler::Work;
use crate::sentry::post::Post;

const NO_CLAIM: ApiError = ApiError::NotFound("claim");

pub async fn post(State(sentry): WithParts, call: Call) -> Answer<Json<Success>> {
    let channel = channel_of(&sentry, &call).await?;
    let limit = match channel.role_of(call.uid()) {
        Some(_) => MAX_MESSAGES_BYTES,
        None => SMALL_BODY_BYTES,
    };
    let body = call.read_body(limit).await?;
    let is_small = body.len() <= MAX_HEARTBEAT_BYTES;
    let parse = move || parse_messages(body_text(&body)?);
    let messages = if is_small {
        parse()?
    } else {
        call.take_turn(Work::Query).await?;
        call.compute(parse).await??
    };
    let mut post = Post::new(channel, call.uid(), messages)?;
    post.follows = call
        .headers()
        .get(FOLLOWS_HEADER)
        .map(|root| String::from_utf8_lossy(root.as_bytes()).into_owned());
    if post.is_lone_heartbeat() {
        call.take_turn(Work::Heartbeat).await?;
        sentry.heartbeats.store_one(post).await?;
    } else {
        call.take_turn(Work::Query).await?;
        sentry.messages.post(post).await?;
    }
    Ok(Json::success())
}

/// Stores a heartbeat for each of many channels, in one commit.
pub async fn post_heartbeats(
    State(sentry): WithParts,
    call: Call,
) -> Answer<Json<HeartbeatsStored>> {
    let uid = call.required_uid()?;
    let body = call.body(MAX_HEARTBEATS_BYTES).await?;
    let parse = move || parse_heartbeats(body_text(&body)?);
    let heartbeats = call.compute(parse).await??;
    let is_known = |(id, _): &(ChannelId, _)| sentry.channels.get(id.as_str()).is_some();
    if !heartbeats.iter().all(is_known) {
        // Another node may have just registered the channel.
        sentry.channels.refresh().await?;
    }
    let mut posts = Vec::new();
    let mut refused = Vec::new();
    for (id, message) in heartbeats {
        let channel = sentry.channels.get(id.as_str());
        match channel.map(|channel| Post::new(channel, Some(uid), vec![message])) {
            Some(Ok(post)) => posts.push(post),
            _ => refused.push(id),
        }
    }
    sentry.heartbeats.store_all(posts).await?;
    Ok(Json::new(&HeartbeatsStored {
        success: true,
        refused,
    }))
}

pub async fn last_heartbeats(State(sentry): WithParts, call: Call) -> Answer<Json<LastHeartbeats>> {
    let validator = call.required_uid()?;
    let last = sentry
        .messages
        .last_heartbeats(validator, call.now())
        .await?;
    call.large_json(last).await
}

/// Lists a channel's latest validator messages. The path may name a sender, and then message types joined by `+`.
pub async fn list(State(sentry): WithParts, call: Call) -> Answer<Json<MessageList>> {
    let channel = channel_of(&sentry, &call).await?;
    let senders = match call.optional_param("from") {
        Some(from) => from
            .parse()
            .map_or(Vec::new(), |uid| channel.terms.spec.roles_of(uid)),
        None => Role::BOTH.to_vec(),
    };
    let mut kinds = MessageKind::ALL.to_vec();
    if let Some(names) = call.optional_param("types") {
        kinds.retain(|kind| names.split(['+', ' ']).any(|name| name == kind.name()));
    }
    let limit = call.query().whole("limit")?.unwrap_or(MESSAGES_PER_PAGE);
    let mut validator_messages = sentry
        .messages
        .latest(channel, senders, kinds, limit)
        .await?;
    let is_short = call
        .headers()
        .get("prefer")
        .is_some_and(|value| value == "return=minimal");
    let gather = move || {
        if is_short {
            validator_messages.iter_mut().for_each(Envelope::shorten);
        }
        MessageList { validator_messages }
    };
    call.gathered_json(gather).await
}

pub async fn last_approved(State(sentry): WithParts, call: Call) -> Answer<Json<LastApproved>> {
    let channel = channel_of(&sentry, &call).await?;
    let with_heartbeats = call.query().flag("withHeartbeat");
    let state = sentry
        .messages
        .last_approved(channel, with_heartbeats)
        .await?;
    call.large_json(state).await
}

pub async fn marks(State(sentry): WithParts, call: Call) -> Answer<Json<Marks>> {
    let validator = call.required_uid()?;
    let valid_after = valid_after(&call)?;
    let marks = sentry.messages.marks(validator, valid_after).await?;
    call.large_json(marks).await
}

/// Returns an earner's balance and its proof, from the latest approved state whose signatures verify.
pub async fn claim(State(sentry): WithParts, call: Call) -> Answer<Json<Claim>> {
    let channel = channel_of(&sentry, &call).await?;
    let earner: Identity = call.param("earner").parse().map_err(|_| NO_CLAIM)?;
    for age in 0..MESSAGES_PER_PAGE {
        let Some((approval, state)) = sentry.messages.approval(Arc::clone(&channel), age).await?
        else {
            break;
        };
        let Some(state) = state else { continue };
        let channel = Arc::clone(&channel);
        let core = sentry.public_limits.ethereum_core_addr;
        let build = move || {
            let signed =
                SignedState::verified(&channel.terms, state.json.get(), approval.json.get())?;
            Some(
                Claim::new(&signed, earner)
                    .and_then(|claim| claim.checked(&channel.terms, earner, core).ok()),
            )
        };
        if let Some(claim) = call.compute(build).await? {
            return Ok(Json::new(&claim.ok_or(NO_CLAIM)?));
        }
    }
    Err(NO_CLAIM)
}
