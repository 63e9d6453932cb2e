//! Routes about the sentry itself.

use serde_json::json;

use super::Answer;
use crate::http::reply;
use crate::model::refusal::Refusal;
use crate::sentry::Sentry;

pub fn health() -> Answer {
    Ok(reply::success())
}

pub fn readiness(sentry: &Sentry) -> Answer {
    sentry.is_ready().then(reply::success).ok_or(Refusal::StoreUnavailable)
}

pub fn identity(sentry: &Sentry) -> Answer {
    Ok(reply::json(&json!({"identity": sentry.identity.text, "publicKey": hex::encode(sentry.public_key)})))
}
