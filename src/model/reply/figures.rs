//! The replies that hold a channel's money and counts.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::amount::Amount;
use crate::model::identity::Identity;
use crate::model::time::{IsoTime, UnixMs};

/// What has been earned, and how much of it can be withdrawn.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "ChannelStanding")]
pub struct ChannelBalance {
    /// The amount earned according to this sentry's own count, before validators' fees.
    pub earned: Amount,
    /// The amount in the last state that both validators signed. It does not include the creator's refund.
    pub signed: Amount,
    /// The signed amount until `deadline`, and 0 after it. The contract subtracts what it has already paid out.
    pub claimable: Amount,
    pub deadline: IsoTime,
    /// Whether the follower's latest answer approves a state as healthy. Null before its first answer.
    pub is_healthy: Option<bool>,
    /// The follower's latest approval or rejection of a state. Null before its first.
    pub answer: Option<FollowerAnswer>,
    /// The health that the follower would compute for the leader's latest `Accounting`, in thousandths. It is lowered
    /// only where the leader has counted less than the follower. This field, `leaderAhead` and `followerAhead` are null
    /// until both validators have sent an `Accounting`.
    pub health: Option<u16>,
    /// The total by which the leader's balances exceed the follower's, over the earners for whom they are higher.
    pub leader_ahead: Option<Amount>,
    /// The total by which the follower's balances exceed the leader's, over the earners for whom they are higher.
    pub follower_ahead: Option<Amount>,
    /// The earners whose balances differ most between the two validators, largest difference first. At most 20 are
    /// listed.
    #[serde(default)]
    pub differences: Vec<Difference>,
}

/// The follower's approval or rejection of a state.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct FollowerAnswer {
    /// `ApproveState` or `RejectState`.
    #[serde(rename = "type")]
    pub kind: String,
    /// Why the state was rejected, in the follower's words. Null for an approval.
    pub reason: Option<String>,
    pub received: IsoTime,
}

/// One earner's balance by each validator's books.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Difference {
    pub earner: Identity,
    pub leader: Amount,
    pub follower: Amount,
}

/// A channel's exact earnings, grouped as the `by` parameter asks.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Earnings {
    pub rows: Vec<EarningsRow>,
}

/// The events and earnings of one name, or of one bucket of time.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct EarningsRow {
    /// The row's name, which is empty if unknown. A bucket of time is named by its start, in ISO 8601.
    pub name: String,
    /// What people call the row in a closed network: a publisher's name, a campaign's title, or a day's date.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// The number of impressions.
    pub impressions: u64,
    /// The number of clicks.
    pub clicks: u64,
    /// The number of conversions.
    #[serde(default)]
    pub conversions: u64,
    /// What the conversions were worth, by the advertiser's own reports. It is left out if there are none, and for a
    /// publisher.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worth: Option<Amount>,
    /// The number of events of all types.
    pub events: u64,
    /// The sum of the events' prices, before the validators' fees. A closed network's publisher gets it after commission.
    pub earned: Amount,
}

impl EarningsRow {
    /// Returns the conversions as a percentage of the clicks, such as `2.5%`, if there is a click.
    pub(crate) fn conversion_rate(&self) -> Option<String> {
        let (conversions, clicks) = (u128::from(self.conversions), u128::from(self.clicks));
        let hundredths = (conversions * 10_000 + clicks / 2).checked_div(clicks)?;
        Some(format!(
            "{}%",
            Amount::from(u64::try_from(hundredths).ok()?).in_units(2)
        ))
    }

    /// Returns all that was paid, divided by the conversions and rounded down, if there is a conversion.
    pub(crate) fn cost_per_conversion(&self) -> Option<Amount> {
        (self.conversions > 0).then(|| self.earned.share(&1.into(), &self.conversions.into()))
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.impressions += other.impressions;
        self.clicks += other.clicks;
        self.conversions += other.conversions;
        if let Some(worth) = &other.worth {
            *self.worth.get_or_insert_default() += worth;
        }
        self.events += other.events;
        self.earned += &other.earned;
    }
}

/// Counts of events by outcome.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "Outcomes")]
pub struct OutcomeReport {
    /// The number of events with each outcome. These totals are complete even if rows were left out.
    pub totals: BTreeMap<String, u64>,
    #[serde(skip_deserializing)]
    pub outcomes: Vec<OutcomeRow>,
    pub limit_reached: bool,
}

/// The number of events in one group.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Row")]
pub struct OutcomeRow {
    #[serde(flatten)]
    pub group: OutcomeGroup,
    /// The name of the row's publisher, in a closed network.
    #[serde(rename = "publisherName", skip_serializing_if = "Option::is_none")]
    pub publisher_name: Option<String>,
    pub count: u64,
    /// In the row of a filter's tag, the amount paid for events that the filter tagged in `observe` mode.
    #[serde(rename = "wouldSave", skip_serializing_if = "Option::is_none")]
    pub would_save: Option<Amount>,
}

/// The key of one row of the report. A field that the query does not group by is omitted, and an unknown publisher is
/// null.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "Group")]
pub struct OutcomeGroup {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hour: Option<UnixMs>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub publisher: Option<Option<Identity>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sub_id: Option<String>,
    pub outcome: String,
}
