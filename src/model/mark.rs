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
    #[serde(default)]
    pub activity: Activity,
}

/// How far a channel's signing has come, so that a worker with many channels can see to money first.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Activity {
    /// The channel has had no event, and no message but heartbeats.
    None,
    /// The latest state came after the last event, and was followed by an approval. This is a hint: nothing is verified.
    Signed,
    /// Anything else. A sentry that does not say is taken to mean this.
    #[default]
    #[serde(other)]
    Unsigned,
}
