//! Change markers, which a worker polls on each tick so that it can skip the channels that have not changed.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::channel::ChannelId;

/// The change markers of the caller's channels that are still valid after the requested time.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Marks {
    pub channels: Vec<ChannelMark>,
}

/// The change marker of one channel.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ChannelMark {
    pub id: ChannelId,
    /// An opaque value that changes with every event, and with every validator message except a heartbeat.
    pub mark: String,
    /// Whether both validators have reported that the channel is exhausted.
    pub exhausted: bool,
}
