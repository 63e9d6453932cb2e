//! Routes about the sentry itself.

use std::time::Duration;

use ed25519_dalek::VerifyingKey;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;
use serde_json::value::{RawValue, to_raw_value};

use super::Answer;
use crate::config::Config;
use crate::http::call::Call;
use crate::http::error::ApiError;
use crate::http::reply;
use crate::ledger::log::PAGE_AGGREGATES;
use crate::model::amount::Amount;
use crate::model::channel::Document;
use crate::model::identity::Spelled;
use crate::model::message::MESSAGES_PER_PAGE;
use crate::model::spec::MAX_SPEC_BYTES;
use crate::model::time::MINUTE;
use crate::sentry::{CHANNELS_PER_PAGE, Sentry};

/// The sentry only passes this on to whoever asks.
const WORKER_HEARTBEAT: Duration = MINUTE;

pub fn health() -> Answer {
    Ok(reply::success())
}

pub fn readiness(sentry: &Sentry) -> Answer {
    sentry
        .ledger
        .is_ready()
        .then(reply::success)
        .ok_or(ApiError::StoreUnavailable)
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SentryIdentity {
    identity: String,
    /// Ed25519, in hex.
    public_key: String,
}

pub fn identity(own: &Spelled, key: &VerifyingKey) -> Answer {
    Ok(reply::json(&SentryIdentity {
        identity: own.text.clone(),
        public_key: hex::encode(key),
    }))
}

pub fn metrics(sentry: &Sentry, call: &Call) -> Answer {
    let is_admin = sentry.frontend.admins.contains(call.required_uid()?);
    is_admin
        .then(|| reply::metrics(render_metrics(sentry)))
        .ok_or(ApiError::Denied(crate::auth::Denied::Forbidden(
            "metrics are for admins",
        )))
}

/// Under the names that the AdEx sentry gives them.
pub fn public_limits(sentry: &Sentry) -> Answer {
    let Config {
        channels,
        limits,
        log,
        ethereum,
        ..
    } = &sentry.config;
    // The contract has these as numbers. They are written digit for digit, however long.
    let number = |amount: &Amount| RawValue::from_string(amount.to_string()).unwrap_or_default();
    let mut fields = Document::from([
        (
            "MINIMAL_DEPOSIT".to_owned(),
            number(&channels.minimum_deposit),
        ),
        ("MINIMAL_FEE".to_owned(), number(&channels.minimum_fee)),
    ]);
    for (name, value) in [
        ("HEARTBEAT_TIME", json!(WORKER_HEARTBEAT.as_millis())),
        ("MAX_CHANNELS", json!(CHANNELS_PER_PAGE)),
        ("CHANNELS_FIND_LIMIT", json!(CHANNELS_PER_PAGE)),
        ("EVENTS_FIND_LIMIT", json!(PAGE_AGGREGATES)),
        ("MSGS_FIND_LIMIT", json!(MESSAGES_PER_PAGE)),
        ("MAX_SPEC_SIZE", json!(MAX_SPEC_BYTES)),
        ("AGGR_THROTTLE", json!(log.seal_interval.as_millis())),
        (
            "IP_RATE_LIMIT",
            json!({"type": "ip", "timeframe": limits.default_timeframe.as_millis()}),
        ),
        ("CREATORS_WHITELIST", json!(channels.creators)),
        ("VALIDATORS_WHITELIST", json!(channels.validators)),
        ("TOKEN_ADDRESS_WHITELIST", json!(channels.assets)),
        ("SPEND_VARIABLES", json!(channels.spend_variables)),
        (
            "ETHEREUM_CORE_ADDR",
            json!(ethereum.as_ref().map(|ethereum| ethereum.core_address)),
        ),
    ] {
        fields.insert(name.to_owned(), to_raw_value(&value).unwrap_or_default());
    }
    Ok(reply::json(&fields))
}

pub fn render_metrics(sentry: &Sentry) -> String {
    let metrics = &sentry.frontend.metrics;
    metrics
        .backlog_bytes
        .set(sentry.ledger.backlog_bytes() as i64);
    metrics.windows.set(sentry.windows.count() as i64);
    metrics.ready.set(sentry.ledger.is_ready().into());
    metrics.render()
}
