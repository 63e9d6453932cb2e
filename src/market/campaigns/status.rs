//! The statuses that a campaign can have.

use std::str::FromStr;

use schemars::JsonSchema;
use serde::de::IntoDeserializer;
use serde::{Deserialize, Serialize};

/// How a campaign is doing. If several statuses fit, the first in this list applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Status {
    Expired,
    Exhausted,
    Withdraw,
    Initializing,
    Offline,
    Disconnected,
    Invalid,
    Unhealthy,
    Active,
    Waiting,
    Ready,
}

impl Status {
    /// The statuses in which a campaign's ads are shown.
    pub const LIVE: [Self; 2] = [Self::Active, Self::Ready];
    /// The statuses of a campaign that will show no ad again.
    pub const OVER: [Self; 3] = [Self::Expired, Self::Exhausted, Self::Withdraw];
}

impl FromStr for Status {
    type Err = serde::de::value::Error;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::deserialize(name.into_deserializer())
    }
}
