//! Why a campaign has no ad for a slot, and how its publisher is told.

use std::collections::BTreeMap;

use crate::market::delivery::{Rest, Stop};

/// Why a campaign has no ad for a slot. The variants are in the order in which they are checked. The publisher's own
/// settings come late, so that one is named only where lifting it would bring an ad.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Miss {
    Stopped(Stop),
    OwnCampaign,
    OtherAsset,
    PastAllowance,
    NoVisitors,
    OtherSites,
    OtherSize,
    NoImage,
    Targeting,
    TooCheap,
    Keywords,
    SlotRules,
    BlockedAdvertiser,
    BlockedCategory,
    BelowFloor,
    Resting(Rest),
}

/// The number of campaigns that were left out for each reason.
#[derive(Default)]
pub struct Misses(BTreeMap<Miss, usize>);

impl Miss {
    /// Whether the cause is a setting of the slot.
    pub fn is_publishers_own(self) -> bool {
        matches!(
            self,
            Self::SlotRules | Self::BlockedAdvertiser | Self::BlockedCategory | Self::BelowFloor
        )
    }

    /// Whether another page or another slot would get the ad.
    fn depends_on_page(self) -> bool {
        matches!(self, Self::OtherAsset | Self::OtherSize | Self::Keywords)
    }

    fn in_words(self) -> &'static str {
        match self {
            Self::Stopped(Stop::Held) => "held by the operator, or not approved yet",
            Self::Stopped(Stop::NotLive) => "not live, since the validators are silent or disagree",
            Self::Stopped(Stop::Paused) => "paused",
            Self::Stopped(Stop::NotStarted) => "not started yet",
            Self::Stopped(Stop::AwaitsPredecessor) => "waiting for an earlier one to end",
            Self::OwnCampaign => "funded by this publisher, who cannot earn from its own campaigns",
            Self::OtherAsset => "funded in an asset that was not asked for",
            Self::PastAllowance => {
                "beyond the number of campaigns that one publisher may earn from"
            }
            Self::NoVisitors => "closed to visitors with no token or captcha",
            Self::OtherSites => "aimed at other sites",
            Self::OtherSize => "without an ad of this size",
            Self::NoImage => "without an image that this market has",
            Self::Targeting => "aimed at other visitors",
            Self::TooCheap => "below the market's lowest price",
            Self::Keywords => "aimed at keywords that the tag's data-keywords does not have",
            Self::SlotRules => "refused by the slot's own rules, such as its lowest price",
            Self::BlockedAdvertiser => "from an advertiser that the slot blocks",
            Self::BlockedCategory => "in a category that the slot blocks",
            Self::BelowFloor => "expected to pay less than the slot's floor",
            Self::Resting(Rest::Ahead) => "resting, to spread the budget evenly",
            Self::Resting(Rest::Capped) => "at the daily cap",
        }
    }
}

impl Misses {
    pub fn add(&mut self, miss: Miss) {
        *self.0.entry(miss).or_default() += 1;
    }

    /// Returns a sentence for each reason, with those that the publisher can act on first. If the slot is empty because
    /// of its own settings, no other reason is given.
    pub fn in_words(self, is_slot_empty: bool) -> Vec<String> {
        let mut misses = Vec::from_iter(self.0);
        if is_slot_empty && misses.iter().any(|(miss, _)| miss.is_publishers_own()) {
            misses.retain(|(miss, _)| miss.is_publishers_own());
        }
        misses.sort_by_key(|(miss, _)| (!miss.is_publishers_own(), !miss.depends_on_page()));
        let sentence = |(miss, count): (Miss, usize)| match count {
            1 => format!("1 campaign is {}", miss.in_words()),
            _ => format!("{count} campaigns are {}", miss.in_words()),
        };
        misses.into_iter().map(sentence).collect()
    }
}
