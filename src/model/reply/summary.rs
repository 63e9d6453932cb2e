//! The replies that describe channels to a person.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::figures::EarningsRow;
use super::signing::Signing;
use crate::model::account::Hold;
use crate::model::amount::Amount;
use crate::model::asset::Symbol;
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::site::Hostname;
use crate::model::time::IsoTime;

/// A short summary of a channel.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Summary {
    pub id: ChannelId,
    pub title: String,
    /// The state by the channel's dates and money alone, which is never `held`, `paused` or `waiting`.
    pub state: CampaignState,
    /// The state to show to a person. It is `state`, unless an active campaign is held, is paused or has not started.
    #[schemars(with = "CampaignState")]
    pub status: Option<CampaignState>,
    #[serde(default)]
    pub paused: bool,
    /// The time at which the channel starts paying. Null if its pricing rules set no start.
    pub starts: Option<IsoTime>,
    /// The time at which the channel stops taking events, and its withdraw period begins.
    #[serde(default)]
    pub ends: IsoTime,
    /// The budget. Null for a closed network's publisher.
    pub deposit: Option<Amount>,
    pub asset: Identity,
    pub decimals: u8,
    pub symbol: Option<Symbol>,
    /// The time at which the channel expires, after which earners can no longer claim.
    pub valid_until: IsoTime,
    /// The amount that the channel has paid. Null unless the caller is the creator, a validator or an admin.
    pub spent: Option<Amount>,
    /// Whether the caller may set the channel's filters.
    pub manages: bool,
    /// Whether the caller may pause and close the channel, as its creator and a closed network's admins may.
    #[serde(default)]
    pub is_creator: bool,
    /// The name of the campaign's advertiser, in a closed network.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub advertiser: Option<String>,
    /// The campaign that this one succeeds. This field and `renewedBy` are only for those who see the channel's terms.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub renews: Option<ChannelId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub renewed_by: Option<ChannelId>,
    /// Why a closed network holds the campaign, if it does. A publisher is not told.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hold: Option<Hold>,
    /// Whether its validators are running and agree. A closed network's publisher is not told.
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub signing: Option<Signing>,
}

/// Whether a campaign pays for events, and if not, why.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "ChannelPhase")]
pub enum CampaignState {
    Active,
    Held,
    Paused,
    Waiting,
    Withdrawing,
    Exhausted,
    Closed,
    Expired,
}

impl CampaignState {
    /// Whether the campaign has ended, closed or run out.
    pub fn is_over(self) -> bool {
        matches!(
            self,
            Self::Withdrawing | Self::Exhausted | Self::Closed | Self::Expired
        )
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Held => "held",
            Self::Paused => "paused",
            Self::Waiting => "waiting",
            Self::Withdrawing => "withdrawing",
            Self::Exhausted => "exhausted",
            Self::Closed => "closed",
            Self::Expired => "expired",
        }
    }
}

/// A channel's summary and description, with the last link of its log.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Details {
    pub channel: Summary,
    /// The channel's terms in words. Its lists are empty for a closed network's publisher.
    #[serde(skip_deserializing)]
    pub description: Description,
    #[serde(skip_deserializing)]
    pub targeting: Targeting,
    /// The last link of the log. Null if the log is empty, and for callers who may see only their own rows.
    pub head: Option<LogHead>,
}

/// The last aggregate of a channel's log.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct LogHead {
    pub seq: i64,
    pub created: IsoTime,
    pub hash: String,
}

/// The channels in which the caller has a part.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Overview {
    pub uid: Identity,
    pub admin: bool,
    /// The caller's name, in a closed network.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The channels that the caller created, validates or administers, newest first. Beyond 1,000, those that are over
    /// are left out first, and then the oldest.
    pub channels: Vec<Summary>,
    /// The channels on which the caller has earned as a publisher, or has had events in the last week.
    pub publishing: Vec<Publishing>,
}

/// A channel, with what the caller has earned on it.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Publishing {
    pub channel: Summary,
    pub earnings: EarningsRow,
    /// What is left of the earnings after the validators' fees, which is what they sign once they agree.
    #[serde(default, rename = "afterFees")]
    pub after_fees: Amount,
}

/// What a channel pays, and for what.
#[derive(Debug, Default, Serialize, JsonSchema)]
pub struct Description {
    pub prices: Vec<String>,
    pub targeting: Vec<String>,
    pub limits: Vec<String>,
}

/// Where a campaign runs, in the fields that `POST /drafts/rules` takes. A closed network's publisher gets empty lists.
#[derive(Default, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Targeting {
    pub countries: Vec<String>,
    pub sites: Vec<Hostname>,
    pub not_sites: Vec<Hostname>,
}
