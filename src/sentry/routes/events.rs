//! The routes for submitting events and reading the log of aggregates.

use std::sync::Arc;

use axum::extract::State;
use bytes::Bytes;
use http::HeaderName;
use http::header::CACHE_CONTROL;

use super::request::{
    LARGE_BODY_BYTES, SMALL_BODY_BYTES, WithParts, channel_for_anyone, channel_of,
};
use crate::admission::work::Challenge;
use crate::auth::Denied;
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Json, WithoutTurn};
use crate::model::aggregate::Unsealed;
use crate::model::receipt::ReceiptKey;
use crate::model::reply::{LogPage, Submitted};
use crate::model::time::UnixMs;
use crate::model::upload::UploadPage;
use crate::sentry::channels::LiveChannel;
use crate::sentry::intake::EventRequest;
use crate::sentry::log::Page;
use crate::sentry::parts::Parts;

static IDEMPOTENT_REPLAYED: HeaderName = HeaderName::from_static("idempotent-replayed");
/// The reply to nearly every ad view.
const ONE_ACCEPTED: &[u8] = br#"{"success":true,"accepted":1,"skipped":[]}"#;

/// The route table's handler for submitting events. The fast path bypasses it and calls [`submit_to`] directly.
pub async fn submit(
    State(sentry): WithParts,
    WithoutTurn(call): WithoutTurn,
) -> Answer<Json<Submitted>> {
    let channel = channel_for_anyone(&sentry, &call).await?;
    submit_to(&sentry, &channel, &call).await
}

/// Takes a request's events, and answers once they are on disk.
pub async fn submit_to(
    sentry: &Parts,
    channel: &Arc<LiveChannel>,
    call: &Call,
) -> Answer<Json<Submitted>> {
    let sends_in_bulk = call
        .uid()
        .is_some_and(|uid| channel.takes_bulk_from(uid, &sentry.frontend.admins));
    let limit = if sends_in_bulk {
        LARGE_BODY_BYTES
    } else {
        SMALL_BODY_BYTES
    };
    let body = call
        .read_body(limit)
        .await
        .map_err(|error| sentry.intake.refuse_unread(channel, error))?;
    let mut visitor = call.visitor();
    let creator = channel.terms.creator.identity;
    if call
        .uid()
        .is_some_and(|uid| sentry.frontend.admins.acts_as(uid, creator))
    {
        visitor.uid = Some(creator);
    }
    let request = EventRequest {
        channel,
        body: &body,
        visitor: &visitor,
        party: call.party(),
        sends_in_bulk,
        key: receipt_key(channel, call),
    };
    let queued = sentry.intake.submit(&request).await?;
    // A body may be large, and need not wait for the commit.
    drop(body);

    let ticket = queued.ticket;
    let answer = queued.durable().await?;
    let is_replay = answer.is_replay;
    // A repeated request is not journaled, so the impression that its ticket refers to was never recorded.
    let ticket = ticket.filter(|_| !is_replay);
    let mut reply = match (answer.accepted, answer.skipped.len()) {
        (1, 0) if ticket.is_none() => Json::written(Bytes::from_static(ONE_ACCEPTED)),
        _ => Json::new(&Submitted {
            success: Some(true),
            accepted: Some(answer.accepted),
            skipped: answer.skipped,
            ticket: ticket.map(|ticket| ticket.to_string()),
        }),
    };
    if is_replay {
        reply = reply.with_header(IDEMPOTENT_REPLAYED.clone(), "true");
    }
    Ok(reply)
}

fn receipt_key(channel: &LiveChannel, call: &Call) -> Option<ReceiptKey> {
    let uid = call.uid()?;
    Some(ReceiptKey::new(
        &channel.terms.id,
        uid,
        call.idempotency_key()?,
    ))
}

pub async fn aggregates(
    State(sentry): WithParts,
    call: Call,
) -> Answer<Json<LogPage<Arc<LiveChannel>, Page>>> {
    let channel = channel_of(&sentry, &call).await?;
    let uid = call.required_uid()?;
    let after = UnixMs(call.query().whole("after")?.unwrap_or(0));
    let events = sentry.log.pull(&channel, uid, after).await?;
    call.large_json(LogPage { channel, events }).await
}

pub async fn unsealed(State(sentry): WithParts, call: Call) -> Answer<Json<Unsealed>> {
    let channel = channel_of(&sentry, &call).await?;
    if !channel.is_overseen_by(call.required_uid()?, &sentry.frontend.admins) {
        let message =
            "only the creator, the validators and admins may see all of a channel's events";
        return Err(Denied::Forbidden(message).into());
    }
    let unsealed = sentry.log.unsealed(&channel).await?;
    call.large_json(unsealed).await
}

pub async fn uploads(State(sentry): WithParts, call: Call) -> Answer<Json<UploadPage>> {
    let channel = channel_of(&sentry, &call).await?;
    if !channel.takes_bulk_from(call.required_uid()?, &sentry.frontend.admins) {
        let message = "uploads are remembered for the creator, admins and uids that a rule names";
        return Err(Denied::Forbidden(message).into());
    }
    let after = call.query().whole("after")?.unwrap_or(0);
    let page = sentry.log.uploads(&channel, after, call.now()).await?;
    call.large_json(page).await
}

pub async fn challenge(
    State(sentry): WithParts,
    WithoutTurn(call): WithoutTurn,
) -> Answer<Json<Challenge>> {
    let channel = channel_for_anyone(&sentry, &call).await?;
    // Issuing a challenge fails only if the operating system cannot supply random bytes.
    let challenge = sentry
        .policy
        .challenge(&channel, &call.visitor(), call.now())
        .map_err(|_| ApiError::Overloaded)?;
    Ok(Json::new(&challenge).with_header(CACHE_CONTROL, "no-store"))
}
