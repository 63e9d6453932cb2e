//! One campaign, and its status.

use std::sync::{Arc, LazyLock};

use num_traits::ToPrimitive;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::Check;
use super::state::{ApprovedState, Balances};
use super::status::Status;
use super::terms::Terms;
use crate::campaign::state::{Deposit, phase};
use crate::market::records::Record;
use crate::model::identity::Identity;
use crate::model::reply::CampaignState;
use crate::model::spec::Role;
use crate::model::time::{IsoTime, UnixMs};

/// A channel that a validator lists, with what its sentries last reported. The market stores it, because validators
/// stop listing a channel once it has expired.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Campaign {
    pub terms: Arc<Terms>,
    /// The URL of the validator whose listing the terms are taken from.
    pub source: String,
    pub first_seen: UnixMs,
    pub(super) state: Option<Arc<ApprovedState>>,
    /// The result of the last poll, or `None` if the campaign has not been polled since this process started.
    #[serde(skip)]
    pub(super) check: Option<Check>,
}

/// A campaign as `/campaigns` serves it.
#[derive(Serialize, JsonSchema)]
pub struct CampaignView {
    #[serde(flatten)]
    channel: Arc<Terms>,
    status: StatusView,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct StatusView {
    name: Status,
    /// Why the campaign is not `Active`.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    last_heartbeat: Heartbeats,
    last_approved_balances: Arc<Balances>,
    last_approved_sigs: Vec<String>,
    verified: bool,
    /// The amount that has been paid out, in thousandths of the deposit.
    funds_distributed_ratio: u16,
    last_checked: UnixMs,
}

#[derive(Serialize, JsonSchema)]
struct Heartbeats {
    leader: Option<IsoTime>,
    follower: Option<IsoTime>,
}

impl Record for Campaign {
    const KIND: &'static str = "campaign";
}

impl Campaign {
    /// Returns the balances of the last approved state, which are empty if there is no such state.
    pub fn balances(&self) -> &Arc<Balances> {
        static NONE: LazyLock<Arc<Balances>> = LazyLock::new(Arc::default);
        self.state.as_ref().map_or(&NONE, |state| &state.balances)
    }

    /// Whether the campaign's deposit is in one of these assets. An empty list matches any asset.
    pub fn pays_in(&self, assets: &[Identity]) -> bool {
        assets.is_empty() || assets.contains(&self.terms.channel.deposit_asset.identity)
    }

    /// Returns the campaign's status. The validators' health is taken from the last poll, but deadlines are compared
    /// with `now`, so that they take effect without waiting for a poll.
    pub fn status(&self, now: UnixMs) -> Status {
        let channel = &self.terms.channel;
        let is_spent = self.balances().total >= channel.deposit;
        let deposit = if is_spent {
            Deposit::Spent
        } else {
            Deposit::Open
        };
        match phase(channel, deposit, now) {
            CampaignState::Expired => return Status::Expired,
            CampaignState::Exhausted => return Status::Exhausted,
            CampaignState::Withdrawing => return Status::Withdraw,
            _ => {}
        }
        let Some(check) = &self.check else {
            return Status::Offline;
        };
        if let Some(fault) = check.fault {
            return fault;
        }
        match (&self.state, self.terms.active_from) {
            (Some(_), _) => Status::Active,
            (None, Some(start)) if now < start => Status::Waiting,
            (None, _) => Status::Ready,
        }
    }

    /// Explains why the campaign is not `Active`, or returns `None` if it is.
    fn reason(&self, now: UnixMs) -> Option<String> {
        let check = self.check.clone().unwrap_or_default();
        let reason = match self.status(now) {
            Status::Active => return None,
            Status::Initializing | Status::Offline => return Some(self.absence(&check)),
            Status::Expired => "its time is over, and so is the time to claim",
            Status::Exhausted => "its budget is spent, or it was closed",
            Status::Withdraw => "it has ended, and its earners can still claim",
            Status::Disconnected => "the leader's heartbeats do not reach the follower's sentry",
            Status::Invalid if check.has_forged_state => {
                "a sentry shows an approved state that does not verify"
            }
            Status::Invalid => "the follower has not approved the leader's latest state",
            Status::Unhealthy => {
                "the validators count too differently: see `tollgate channel compare`"
            }
            Status::Waiting => "its start has not come",
            Status::Ready => "its ads are offered, and no event has been signed yet",
        };
        Some(reason.to_owned())
    }

    /// Explains which sentry did not answer, or which validator's heartbeat is missing.
    fn absence(&self, check: &Check) -> String {
        let roles = Role::BOTH.map(|role| (role, role.name()));
        for (role, name) in roles {
            if !check.answered[role as usize] {
                let url = &self.terms.channel.spec.validator(role).url;
                return format!(
                    "the {name}'s sentry, {url:.200}, does not answer this market, or lacks the channel"
                );
            }
        }
        for (role, name) in roles {
            if !check.is_heard_by_leader[role as usize] {
                return format!(
                    "the leader's sentry has no recent heartbeat from the {name}: is the {name}'s \
                     worker running, and can it reach that sentry?"
                );
            }
        }
        "the follower's sentry has heard nothing from the follower".to_owned()
    }

    pub fn view(&self, now: UnixMs) -> CampaignView {
        let check = self.check.clone().unwrap_or_default();
        let [leader, follower] = check.last_heartbeats.map(|time| time.map(IsoTime));
        let signatures = self.state.as_ref().map(|state| state.signatures.to_vec());
        let status = StatusView {
            name: self.status(now),
            reason: self.reason(now),
            last_heartbeat: Heartbeats { leader, follower },
            last_approved_balances: Arc::clone(self.balances()),
            last_approved_sigs: signatures.unwrap_or_default(),
            verified: !check.has_forged_state,
            funds_distributed_ratio: self.distributed_per_mille(),
            last_checked: check.at,
        };
        CampaignView {
            channel: Arc::clone(&self.terms),
            status,
        }
    }

    /// Whether the two campaigns would be stored as the same record.
    pub(super) fn is_stored_alike(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.terms, &other.terms)
            && self.source == other.source
            && self.state == other.state
    }

    fn distributed_per_mille(&self) -> u16 {
        let paid = &self.balances().total;
        let deposit = &self.terms.channel.deposit;
        if paid >= deposit {
            return 1_000;
        }
        let ratio = (paid * 1_000).as_big() / deposit.as_big();
        ratio.to_u16().unwrap_or(1_000)
    }
}
