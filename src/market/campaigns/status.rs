//! A campaign's status, and the campaign as `/campaigns` serves it.

use std::str::FromStr;

use num_traits::ToPrimitive;
use serde::de::IntoDeserializer;
use serde::{Deserialize, Serialize};

use super::Campaign;
use super::state::Balances;
use super::terms::Terms;
use crate::model::time::{IsoTime, UnixMs};

/// The first that fits applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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
    /// Those whose ads are shown.
    pub const LIVE: [Self; 2] = [Self::Active, Self::Ready];
}

impl FromStr for Status {
    type Err = serde::de::value::Error;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::deserialize(name.into_deserializer())
    }
}

#[derive(Serialize)]
struct View<'a> {
    #[serde(flatten)]
    channel: &'a Terms,
    status: StatusView<'a>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct StatusView<'a> {
    name: Status,
    last_heartbeat: Heartbeats,
    last_approved_balances: &'a Balances,
    last_approved_sigs: &'a [String],
    verified: bool,
    funds_distributed_ratio: u16,
    last_checked: UnixMs,
}

#[derive(Serialize)]
struct Heartbeats {
    leader: Option<IsoTime>,
    follower: Option<IsoTime>,
}

impl Campaign {
    /// Health is as of the last poll. Deadlines are as of now, so that none waits for a poll.
    pub fn status(&self, now: UnixMs) -> Status {
        let channel = &self.terms.channel;
        match &self.check {
            _ if now > channel.valid_until => Status::Expired,
            _ if self.balances().total >= channel.deposit => Status::Exhausted,
            _ if now > channel.spec.withdraw_period_start => Status::Withdraw,
            None => Status::Offline,
            Some(check) => check
                .fault
                .unwrap_or(match (&self.state, self.terms.active_from) {
                    (Some(_), _) => Status::Active,
                    (None, Some(start)) if now < start => Status::Waiting,
                    (None, _) => Status::Ready,
                }),
        }
    }

    fn distributed_per_mille(&self) -> u16 {
        let paid = &self.balances().total;
        let deposit = &self.terms.channel.deposit;
        if paid >= deposit {
            1_000
        } else {
            ((paid * 1_000).as_big() / deposit.as_big())
                .to_u16()
                .unwrap_or(1_000)
        }
    }

    pub fn view(&self, now: UnixMs) -> impl Serialize {
        let check = self.check.clone().unwrap_or_default();
        let [leader, follower] = check.last_heartbeats.map(|time| time.map(IsoTime));
        let status = StatusView {
            name: self.status(now),
            last_heartbeat: Heartbeats { leader, follower },
            last_approved_balances: self.balances(),
            last_approved_sigs: self.state.as_ref().map_or(&[], |state| &state.signatures),
            verified: !check.has_forged_state,
            funds_distributed_ratio: self.distributed_per_mille(),
            last_checked: check.at,
        };
        View {
            channel: &self.terms,
            status,
        }
    }
}
