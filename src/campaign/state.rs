//! A campaign's state. The sentry, the market and the commands all take it from here.

use super::controls::Controls;
use crate::model::account::Hold;
use crate::model::channel::Channel;
use crate::model::reply::{CampaignState, Summary};
use crate::model::time::UnixMs;

/// What has become of a channel's deposit, as far as the caller knows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Deposit {
    Open,
    Spent,
    /// The creator has closed the channel.
    Returned,
}

/// Returns the state by the channel's dates and money alone.
pub fn phase(channel: &Channel, deposit: Deposit, now: UnixMs) -> CampaignState {
    if now > channel.valid_until {
        CampaignState::Expired
    } else if deposit == Deposit::Returned {
        CampaignState::Closed
    } else if deposit == Deposit::Spent {
        CampaignState::Exhausted
    } else if now >= channel.spec.withdraw_period_start {
        CampaignState::Withdrawing
    } else {
        CampaignState::Active
    }
}

/// Returns `phase`, unless an active campaign is held, is paused or is waiting for its start.
pub fn status(
    phase: CampaignState,
    hold: Option<Hold>,
    is_paused: bool,
    start: Option<UnixMs>,
    now: UnixMs,
) -> CampaignState {
    match phase {
        CampaignState::Active if hold.is_some() => CampaignState::Held,
        CampaignState::Active if is_paused => CampaignState::Paused,
        CampaignState::Active if start.is_some_and(|start| now < start) => CampaignState::Waiting,
        _ => phase,
    }
}

/// Returns the state that a sentry's summary gives. An AdEx sentry gives no summary, and then the state is worked out
/// from the channel alone.
pub fn as_served(summary: Option<&Summary>, channel: &Channel, now: UnixMs) -> CampaignState {
    if let Some(served) = summary.and_then(|summary| summary.status) {
        return served;
    }
    let deposit = match channel.exhausted {
        [true, true] => Deposit::Spent,
        _ => Deposit::Open,
    };
    let phase = summary.map_or(phase(channel, deposit, now), |summary| summary.state);
    let controls = Controls::of(channel.rules());
    status(phase, None, controls.pauses(), controls.start, now)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::model::time::DAY;
    use crate::testing::{START, channel};

    #[test]
    fn money_and_dates_come_before_controls() {
        let terms = Channel::parse_new(&channel("a", json!({})).to_string()).unwrap();
        for (day, deposit, is_paused, expected) in [
            (0, Deposit::Open, false, "waiting"),
            (1, Deposit::Open, false, "active"),
            (0, Deposit::Open, true, "paused"),
            (300, Deposit::Open, true, "withdrawing"),
            (300, Deposit::Spent, true, "exhausted"),
            (330, Deposit::Returned, true, "closed"),
            (331, Deposit::Returned, true, "expired"),
        ] {
            let now = START + day * DAY;
            let state = status(
                phase(&terms, deposit, now),
                None,
                is_paused,
                Some(START + DAY),
                now,
            );
            assert_eq!((state.name(), json!(state)), (expected, json!(expected)));
        }
    }

    #[test]
    fn without_a_summary_the_channel_tells_what_it_can() {
        let rules = json!({"targetingRules": [{"do": []}, {"onlyShowIf": false}]});
        let mut terms = Channel::parse_new(&channel("a", rules).to_string()).unwrap();
        terms.exhausted = [true, false];
        assert_eq!(as_served(None, &terms, START), CampaignState::Paused);
        terms.exhausted = [true, true];
        assert_eq!(as_served(None, &terms, START), CampaignState::Exhausted);
    }
}
