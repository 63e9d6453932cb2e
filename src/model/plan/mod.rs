//! A campaign's plan: what can change about it while its terms stay fixed. The JSON of a plan is a stored format: a
//! field may be added with a default, and never renamed.

mod ad;
mod change;
mod versions;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

pub use self::ad::{AdContent, PlannedAd, TEXT_FORMAT, Weight};
pub use self::change::{AdChange, DailyCap, Pace, PlanChange};
pub use self::versions::{Editor, Versions};
use super::amount::Amount;
use super::channel::{Channel, ChannelId};
use super::identity::Identity;
use super::time::UnixMs;
use super::word::Word;

/// How a campaign is delivered, and with which ads.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Plan {
    pub channel: ChannelId,
    pub creator: Identity,
    /// The channel's `validUntil`, a month after which the plan is deleted.
    pub valid_until: UnixMs,
    pub pace: Pace,
    pub daily_cap: Option<Amount>,
    /// A page must have one of these keywords, unless the list is empty.
    pub keywords: Vec<Word>,
    /// What the ads are.
    pub categories: Versions<Vec<Word>>,
    pub ads: Vec<PlannedAd>,
}

impl Plan {
    /// Returns the plan that changes nothing about a channel: its spec's ads, unpaced.
    pub fn neutral(channel: &Channel) -> Self {
        Self {
            channel: channel.id.clone(),
            creator: channel.creator.identity,
            valid_until: channel.valid_until,
            pace: Pace::Asap,
            daily_cap: None,
            keywords: Vec::new(),
            categories: Versions::new(Vec::new(), Editor::Trusted),
            ads: PlannedAd::all_in(channel),
        }
    }

    /// Whether the plan was made for this channel's creator. Two validators may give one id to different channels.
    pub fn may_serve(&self, channel: &Channel) -> bool {
        self.creator == channel.creator.identity
    }

    /// Returns an ad's place in the list. Case is ignored in its id.
    pub fn place_of(&self, ad: &str) -> Option<usize> {
        let exact = self.ads.iter().position(|one| one.id == ad);
        exact.or_else(|| {
            self.ads
                .iter()
                .position(|one| one.id.eq_ignore_ascii_case(ad))
        })
    }

    /// Lets every change that awaits approval run.
    pub fn approve(&mut self) {
        self.categories.approve();
        for ad in &mut self.ads {
            ad.content.approve();
        }
    }

    /// Returns, as JSON, all of the plan that an approval is given for.
    pub fn reviewed_text(&self) -> String {
        let ads = Vec::from_iter(self.ads.iter().map(|ad| (&ad.id, &ad.content.latest)));
        json!([self.categories.latest, ads]).to_string()
    }

    /// Whether a change awaits approval.
    pub fn has_waiting(&self) -> bool {
        self.categories.is_waiting() || self.ads.iter().any(|ad| ad.content.is_waiting())
    }
}
