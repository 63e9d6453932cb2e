//! A channel's state and spend, as a sentry's summary gives them.

use crate::campaign::controls::Controls;
use crate::model::amount::Amount;
use crate::model::channel::Channel;
use crate::model::reply::Summary;
use crate::model::time::{IsoTime, UnixMs};

/// What commands read of a summary.
pub struct Glance {
    state: String,
    paused: bool,
    starts: Option<IsoTime>,
    /// `None` if the caller may not see it.
    pub spent: Option<Amount>,
}

impl Glance {
    pub fn of_summary(summary: Summary) -> Self {
        Self {
            state: serde_json::json!(summary.state)
                .as_str()
                .unwrap_or_default()
                .to_owned(),
            paused: summary.paused,
            starts: summary.starts,
            spent: summary.spent,
        }
    }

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
