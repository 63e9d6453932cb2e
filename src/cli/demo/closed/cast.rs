//! The closed demo's accounts and campaigns, as `cast.toml` describes them.

use anyhow::Result;
use serde::Deserialize;

use crate::model::account::Line;
use crate::model::asset::Units;
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::plan::Pace;
use crate::model::site::Hostname;

/// All the accounts.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cast {
    pub publishers: Vec<Publisher>,
    pub advertisers: Vec<Advertiser>,
}

/// A publisher, who is given the sites of its slots.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Publisher {
    pub id: Identity,
    pub name: Line,
    pub pay_to: Line,
    pub clicks_per_mille: u32,
    /// Whether the publisher has lately had far more clicks than are plausible.
    #[serde(default)]
    pub cheats: bool,
    pub slots: Vec<Slot>,
}

/// A place for an ad.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Slot {
    pub title: String,
    pub site: Hostname,
    pub format: String,
    /// How often the slot is seen, against the others.
    pub weight: u32,
}

/// An advertiser.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Advertiser {
    pub id: Identity,
    pub name: Line,
    pub campaigns: Vec<Campaign>,
}

/// A campaign's terms, and the traffic that it gets.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Campaign {
    /// The id that the channel has in place of its hash.
    pub id: Option<ChannelId>,
    pub title: String,
    pub budget: Units,
    pub cpm: Units,
    pub cpc: Units,
    pub cpa: Option<Units>,
    pub pace: Pace,
    /// The day of the history on which the campaign starts, counted from 0.
    #[serde(default)]
    pub first_day: u32,
    pub days: u32,
    /// The impressions of an average day.
    #[serde(default)]
    pub views_a_day: u32,
    /// Whether the campaign is made only after the history, and is left for the operator to approve.
    #[serde(default)]
    pub awaits_approval: bool,
    /// The successor that is made when the campaign ends.
    pub renewal: Option<Successor>,
    pub ads: Vec<Ad>,
}

/// The terms in which a successor differs.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Successor {
    pub budget: Units,
    pub days: u32,
}

/// The sample banner with a description, or a text ad.
#[derive(Clone, Deserialize)]
#[serde(untagged)]
pub enum Ad {
    Banner {
        alt: String,
    },
    Text {
        headline: String,
        body: String,
        action: String,
    },
}

impl Cast {
    pub fn read() -> Result<Self> {
        Ok(toml::from_str(include_str!("cast.toml"))?)
    }
}
