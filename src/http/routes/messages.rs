//! Validator messages, and the state that both validators have signed.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Serialize;

use super::Answer;
use crate::http::call::Call;
use crate::http::reply;
use crate::model::message::{Envelope, MESSAGES_PER_PAGE, MessageKind};
use crate::model::spec::Role;
use crate::sentry::{LARGE_BODY_BYTES, LiveChannel, SMALL_BODY_BYTES, Sentry};

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Messages {
    validator_messages: Vec<Envelope>,
}

pub async fn post(sentry: &Arc<Sentry>, call: &mut Call, live: Arc<LiveChannel>) -> Answer {
    let limit = if live.role_of(call.uid).is_some() {
        LARGE_BODY_BYTES
    } else {
        SMALL_BODY_BYTES
    };
    let body = call.body(sentry, limit).await?;
    sentry.messages.post(live, body, call.uid).await?;
    Ok(reply::success())
}

/// `filters` is the rest of the path: a sender, and then types joined by `+`.
pub async fn list(
    sentry: &Arc<Sentry>,
    call: &Call,
    live: Arc<LiveChannel>,
    filters: &[&str],
) -> Answer {
    let senders = filters.first().map_or(Role::BOTH.into(), |from| {
        live.role_of(from.parse().ok()).into_iter().collect()
    });
    let is_wanted = |kind: &MessageKind| {
        filters
            .get(1)
            .is_none_or(|names| names.split(['+', ' ']).any(|name| name == kind.name()))
    };
    let kinds = MessageKind::ALL.into_iter().filter(is_wanted).collect();
    let limit = call.query().whole("limit")?.unwrap_or(MESSAGES_PER_PAGE);
    call.large_reply(
        sentry,
        Messages {
            validator_messages: sentry.messages.latest(live, senders, kinds, limit).await?,
        },
    )
    .await
}

pub async fn last_approved(sentry: &Arc<Sentry>, call: &Call, live: Arc<LiveChannel>) -> Answer {
    call.large_reply(
        sentry,
        sentry
            .messages
            .last_approved(live, call.query().flag("withHeartbeat"))
            .await?,
    )
    .await
}
