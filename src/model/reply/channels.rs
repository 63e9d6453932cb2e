//! The replies that hold channels.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// One channel.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Status")]
pub struct ChannelReply<C> {
    pub channel: C,
}

/// A page of channels, in the order of registration.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ChannelPage<C> {
    pub channels: Vec<C>,
    // An AdEx sentry echoes the number as the text of the query, so a client does not read it.
    #[serde(skip_deserializing)]
    pub page: usize,
    /// The number of pages, not of channels, because that is how workers read it. It equals `totalPages`.
    #[serde(default)]
    pub total: usize,
    #[serde(default)]
    pub total_pages: usize,
}

impl<C> ChannelPage<C> {
    /// Returns the number of pages, by whichever name the sentry gives it.
    pub fn page_count(&self) -> usize {
        match self.total_pages {
            0 => self.total,
            count => count,
        }
    }
}

/// A channel, with a page of its log.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Log")]
pub struct LogPage<C, P> {
    pub channel: C,
    pub events: P,
}
