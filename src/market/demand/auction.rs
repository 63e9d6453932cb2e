//! Pricing campaigns' units for one visitor in one slot.

use std::fmt::Write;

use serde_json::{Value, json};

use crate::market::campaigns::{Campaign, OfferedUnit};
use crate::market::inventory::{Item, Slot, SlotSite};
use crate::model::amount::Amount;
use crate::model::event_type::IMPRESSION;
use crate::model::site::Hostname;
use crate::model::time::UnixMs;
use crate::model::visitor::Visitor;
use crate::pricing::{Inputs, Placement, PricingRules};

/// Everything that a unit's price depends on, apart from its campaign.
pub struct Auction<'a> {
    pub slot: &'a Item<Slot>,
    pub site: &'a SlotSite,
    pub slot_rules: PricingRules,
    pub min_price: &'a Amount,
    pub visitor: &'a Visitor<'a>,
    pub now: UnixMs,
    /// Whether to run the campaigns' rules about the site. It is false for an ad view, which runs those rules itself.
    pub targets_sites: bool,
}

/// Why a campaign has no ad for a slot. The variants are in the order in which they are checked.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Miss {
    Held,
    NotLive,
    OwnCampaign,
    OtherAsset,
    PastAllowance,
    NoVisitors,
    OtherSize,
    NoImage,
    Targeting,
    TooCheap,
    SlotRules,
}

impl Auction<'_> {
    /// Returns the campaign's units that may be shown, with their prices, as a JSON array without its brackets.
    pub fn priced_units(&self, campaign: &Campaign) -> String {
        let mut text = String::new();
        for unit in &campaign.terms.units {
            if unit.format == self.slot.fixed.format
                && let Ok(price) = self.price(campaign, unit)
            {
                let comma = if text.is_empty() { "" } else { "," };
                let _ = write!(text, r#"{comma}{{"unit":{},"price":"{price}"}}"#, unit.json);
            }
        }
        text
    }

    /// Returns what the sentries will pay for an impression of this unit, or the reason why it may not be shown.
    pub fn price(&self, campaign: &Campaign, unit: &OfferedUnit) -> Result<Amount, Miss> {
        let rules = &campaign.terms.rules;
        let mut inputs = self.inputs(campaign, unit).ok_or(Miss::Targeting)?;
        let price = rules.price(&inputs).ok_or(Miss::Targeting)?;
        if price < *self.min_price {
            return Err(Miss::TooCheap);
        }
        inputs.placement = Some(Placement {
            hostname: self.site.hostname.as_ref().map(Hostname::as_str),
            site_categories: &self.site.categories,
            unit_categories: unit.categories.as_deref(),
        });
        if self.targets_sites && !rules.shows(&inputs, &price) {
            return Err(Miss::Targeting);
        }
        if !self.slot_rules.shows(&inputs, &price) {
            return Err(Miss::SlotRules);
        }
        Ok(price)
    }

    fn inputs<'s>(&'s self, campaign: &'s Campaign, unit: &'s OfferedUnit) -> Option<Inputs<'s>> {
        let terms = &campaign.terms;
        let mut spend = None;
        if terms.rules.reads_spend || self.slot_rules.reads_spend {
            let balances = campaign.balances();
            let earned = balances.of(self.slot.owner.identity).cloned();
            spend = Some((balances.total.clone(), earned.unwrap_or_default()));
        }
        Some(Inputs {
            channel: &terms.channel,
            bounds: terms.channel.spec.bounds_of(IMPRESSION)?,
            visitor: self.visitor,
            now: self.now,
            publisher: &self.slot.owner.text,
            ad_unit: &unit.creative.id,
            unit_type: &unit.format,
            ad_slot: &self.slot.ipfs,
            spend,
            placement: None,
        })
    }

    /// Returns the targeting variables for the ad view, which runs the campaigns' rules again. A variable whose value
    /// is unknown is left out, so that the rules see it as undefined.
    pub fn input_base(&self) -> Value {
        let known = [
            ("adSlotId", json!(self.slot.ipfs)),
            ("adSlotType", json!(self.slot.fixed.format)),
            ("publisherId", json!(self.slot.owner)),
            ("country", json!(self.visitor.country)),
            ("eventType", json!(IMPRESSION)),
            ("secondsSinceEpoch", json!(self.now.seconds())),
            ("userAgentOS", json!(self.visitor.user_agent.os())),
            (
                "userAgentBrowserFamily",
                json!(self.visitor.user_agent.browser()),
            ),
            ("adSlot.categories", json!(self.site.categories)),
            ("adSlot.hostname", json!(self.site.hostname)),
        ];
        known
            .into_iter()
            .filter(|(_, value)| !value.is_null())
            .collect()
    }
}
