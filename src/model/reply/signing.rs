//! How a channel's validators are getting on, as one sentry has heard it.

use schemars::JsonSchema;
use serde::Serialize;

use crate::model::time::IsoTime;

/// Whether a channel's validators are running and agree.
#[derive(Serialize, JsonSchema)]
pub struct Signing {
    pub health: SigningHealth,
    /// The leader's heartbeat, and the follower's.
    pub heartbeats: Vec<LastHeard>,
}

/// The worst that is known of a channel's signing.
#[derive(Clone, Copy, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum SigningHealth {
    /// The follower's latest answer is a rejection.
    Rejected,
    /// A validator's heartbeat is overdue.
    Silent,
    Unhealthy,
    Healthy,
    /// The follower has not answered yet.
    Unknown,
}

/// When a validator's latest heartbeat came.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct LastHeard {
    pub received: Option<IsoTime>,
    pub is_overdue: bool,
}
