//! How far each campaign has come, which a market paces and ranks by.

use std::ops::AddAssign;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::amount::Amount;
use super::channel::ChannelId;
use super::event_type::{CLICK, CONVERSION, IMPRESSION};

/// The progress of every unexpired channel that has had an event.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct ProgressList {
    pub channels: Vec<ChannelProgress>,
}

/// One channel's entry in a [`ProgressList`].
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct ChannelProgress {
    pub id: ChannelId,
    pub progress: Progress,
}

/// A channel's spend and its numbers of events, as of the last fold.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Progress {
    pub spent: Amount,
    /// The prices of the events that the creator has sent itself, or someone whom its rules name.
    pub spent_in_bulk: Amount,
    pub counts: EventCounts,
    /// Whether the creator has closed the channel.
    pub closed: bool,
}

/// The numbers of events of the three usual types.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct EventCounts {
    pub impressions: u64,
    pub clicks: u64,
    pub conversions: u64,
}

impl EventCounts {
    /// Counts events of one type. Any but the three usual types is ignored.
    pub fn count(&mut self, event_type: &str, events: u64) {
        let count = match event_type {
            IMPRESSION => &mut self.impressions,
            CLICK => &mut self.clicks,
            CONVERSION => &mut self.conversions,
            _ => return,
        };
        *count = count.saturating_add(events);
    }
}

impl AddAssign for EventCounts {
    fn add_assign(&mut self, more: Self) {
        self.count(IMPRESSION, more.impressions);
        self.count(CLICK, more.clicks);
        self.count(CONVERSION, more.conversions);
    }
}
