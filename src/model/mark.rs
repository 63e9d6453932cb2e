//! What a worker asks for each tick, so that it can pass over the channels that are quiet.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::channel::ChannelId;

/// The caller's channels that are valid after the time that it has asked for.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Marks {
    pub channels: Vec<ChannelMark>,
}

/// Where one channel stands.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ChannelMark {
    pub id: ChannelId,
    /// It changes with every event and every message but a heartbeat, and means nothing else.
    pub mark: String,
    /// Whether both validators have reported it so.
    pub exhausted: bool,
}
