//! A channel's state and spend, as a sentry's summary gives them.

use serde::Deserialize;

use crate::campaign::controls::Controls;
use crate::model::amount::Amount;
use crate::model::channel::{Channel, ChannelId};
use crate::model::time::{IsoTime, UnixMs};

/// What commands read of a summary.
#[derive(Deserialize)]
pub struct Glance {
    pub id: ChannelId,
    state: String,
    #[serde(default)]
    paused: bool,
    starts: Option<IsoTime>,
    /// `None` if the caller may not see it.
    pub spent: Option<Amount>,
}

impl Glance {
    /// What anyone can tell from the channel alone, which is all that an AdEx sentry gives.
    pub fn of_document(channel: &Channel, now: UnixMs) -> Self {
        let state = if now > channel.valid_until {
            "expired"
        } else if channel.exhausted == [true, true] {
            "exhausted"
        } else if now >= channel.spec.withdraw_period_start {
            "withdrawing"
        } else {
            "active"
        };
        let controls = Controls::of(channel.rules());
        Self {
            id: channel.id.clone(),
            state: state.to_owned(),
            paused: controls.is_paused,
            starts: controls.start.map(IsoTime),
            spent: None,
        }
    }

    /// Its state in one word.
    pub fn state(&self, now: UnixMs) -> &str {
        match self.state.as_str() {
            "active" if self.paused => "paused",
            "active" if self.starts.is_some_and(|start| now < start.0) => "waiting",
            other => other,
        }
    }
}
