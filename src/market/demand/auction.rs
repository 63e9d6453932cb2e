//! Pricing campaigns' units for one visitor in one slot.

use std::borrow::Cow;
use std::fmt::Write;

use serde_json::{Value, json};

use super::miss::Miss;
use super::recent::{AdRequest, Asker};
use crate::campaign::prices::ExactPrices;
use crate::market::campaigns::{AllowedCampaigns, Campaign, Creative, OfferedUnit};
use crate::market::delivery::{Entrant, ExpectedPay};
use crate::market::inventory::{Item, Slot, SlotSite};
use crate::model::amount::Amount;
use crate::model::blocks::Blocks;
use crate::model::event_type::{CLICK, IMPRESSION};
use crate::model::link::MacroValues;
use crate::model::money::Rate;
use crate::model::site::Hostname;
use crate::model::time::UnixMs;
use crate::model::visitor::Visitor;
use crate::pricing::{Inputs, Placement, PricingRules};

/// Everything that a unit's price depends on, apart from its campaign.
pub struct Auction<'a> {
    pub slot: &'a Item<Slot>,
    pub site: &'a SlotSite,
    pub slot_rules: PricingRules,
    pub blocks: &'a Blocks,
    /// The part of the pay that the slot's publisher does not get.
    pub commission: Rate,
    pub min_price: &'a Amount,
    pub visitor: &'a Visitor<'a>,
    pub now: UnixMs,
    /// The host of the page, which is empty if it is unknown.
    pub host: &'a str,
    pub request: &'a AdRequest,
    pub allowance: &'a AllowedCampaigns,
}

impl Auction<'_> {
    /// Checks that a campaign may be offered on this page, whichever of its ads is meant.
    pub fn admit(&self, entrant: &Entrant) -> Result<(), Miss> {
        if let Some(stop) = entrant.stop {
            return Err(Miss::Stopped(stop));
        }
        let campaign = &entrant.campaign;
        if campaign.terms.channel.creator.identity == self.slot.owner.identity {
            return Err(Miss::OwnCampaign);
        }
        if !campaign.pays_in(&self.request.assets) {
            return Err(Miss::OtherAsset);
        }
        if !self.allowance.includes(campaign) {
            return Err(Miss::PastAllowance);
        }
        if !campaign.terms.controls.sites.include(self.host) {
            return Err(Miss::OtherSites);
        }
        Ok(())
    }

    /// Returns the campaign's units that may be shown, with their prices, as a JSON array without its brackets.
    pub fn priced_units(&self, entrant: &Entrant) -> String {
        let mut text = String::new();
        for unit in entrant.units() {
            if unit.format == self.slot.fixed.format
                && let Ok(price) = self.price(entrant, unit)
            {
                let comma = if text.is_empty() { "" } else { "," };
                let filled = || {
                    json!(self.filled_in(&unit.creative, Some(entrant)))
                        .to_string()
                        .into()
                };
                let unit = unit.json.as_deref().map_or_else(filled, Cow::Borrowed);
                let _ = write!(text, r#"{comma}{{"unit":{unit},"price":"{price}"}}"#);
            }
        }
        text
    }

    /// Returns what the sentries will pay for an impression of this unit, or the reason why it may not be shown.
    pub fn price(&self, entrant: &Entrant, unit: &OfferedUnit) -> Result<Amount, Miss> {
        let campaign = &entrant.campaign;
        let rules = &campaign.terms.rules;
        let mut inputs = self
            .inputs(campaign, unit, IMPRESSION)
            .ok_or(Miss::Targeting)?;
        let price = rules.price(&inputs).ok_or(Miss::Targeting)?;
        if price < *self.min_price {
            return Err(Miss::TooCheap);
        }
        inputs.placement = Some(Placement {
            hostname: self.site.hostname.as_ref().map(Hostname::as_str),
            site_categories: &self.site.categories,
            unit_categories: unit.categories.as_deref(),
        });
        // An ad view runs the campaign's rules about the site itself.
        if self.request.asker != Asker::AdView && !rules.shows(&inputs, &price) {
            return Err(Miss::Targeting);
        }
        if !self.has_keyword_of(entrant) {
            return Err(Miss::Keywords);
        }
        inputs.unit_type = &unit.format;
        if !self.slot_rules.shows(&inputs, &price) {
            return Err(Miss::SlotRules);
        }
        self.check_blocks(entrant, unit, &price)?;
        if let Some(rest) = entrant.rest {
            return Err(Miss::Resting(rest));
        }
        Ok(price)
    }

    /// Returns what one showing of this unit is expected to pay, given the price of its impression.
    pub fn expected_pay(
        &self,
        entrant: &Entrant,
        unit: &OfferedUnit,
        impression: &Amount,
    ) -> ExpectedPay {
        let terms = &entrant.campaign.terms;
        let click = self
            .inputs(&entrant.campaign, unit, CLICK)
            .and_then(|inputs| match inputs.bounds {
                free if free.max.is_zero() => None,
                _ => terms.rules.price(&inputs),
            });
        entrant.rates.expect(&ExactPrices {
            impression: impression.clone(),
            click: click.unwrap_or_default(),
            conversion: terms.channel.spec.conversion_price().clone(),
        })
    }

    /// Returns a creative whose link has its macros filled in. A slot's fallback has no campaign.
    pub fn filled_in(&self, creative: &Creative, entrant: Option<&Entrant>) -> Creative {
        let visitor = self.visitor;
        let values = MacroValues {
            keeps_click_id: entrant.is_some() && self.request.asker != Asker::AdView,
            campaign: entrant.map_or("", |entrant| entrant.id().as_str()),
            ad: &creative.id,
            slot: &self.slot.ipfs,
            publisher: &self.slot.owner.identity.to_string(),
            host: self.host,
            country: &visitor.country,
            os: visitor.user_agent.os().unwrap_or_default(),
            browser: visitor.user_agent.browser().unwrap_or_default(),
            language: &self.request.language,
            now: self.now,
        };
        Creative {
            target_url: values.fill(&creative.target_url).into_owned(),
            ..creative.clone()
        }
    }

    fn check_blocks(
        &self,
        entrant: &Entrant,
        unit: &OfferedUnit,
        price: &Amount,
    ) -> Result<(), Miss> {
        let blocks = self.blocks;
        if blocks
            .advertisers
            .contains(&entrant.campaign.terms.channel.creator.identity)
        {
            return Err(Miss::BlockedAdvertiser);
        }
        let of_plan = entrant
            .plan()
            .and_then(|plan| plan.categories.running.as_deref());
        if blocks.has_any_of(&unit.category_words)
            || of_plan.is_some_and(|categories| blocks.has_any_of(categories))
        {
            return Err(Miss::BlockedCategory);
        }
        if let Some(floor) = &blocks.floor
            && self.expected_pay(entrant, unit, price).is_below(
                floor,
                entrant.decimals,
                &self.commission,
            )
        {
            return Err(Miss::BelowFloor);
        }
        Ok(())
    }

    fn has_keyword_of(&self, entrant: &Entrant) -> bool {
        let wanted = entrant.plan().map_or(&[][..], |plan| &plan.keywords);
        wanted.is_empty()
            || wanted
                .iter()
                .any(|keyword| self.request.keywords.contains(keyword))
    }

    fn inputs<'s>(
        &'s self,
        campaign: &'s Campaign,
        unit: &'s OfferedUnit,
        event_type: &str,
    ) -> Option<Inputs<'s>> {
        let terms = &campaign.terms;
        let mut spend = None;
        if terms.rules.reads_spend || self.slot_rules.reads_spend {
            let balances = campaign.balances();
            let earned = balances.of(self.slot.owner.identity).cloned();
            spend = Some((balances.total.clone(), earned.unwrap_or_default()));
        }
        let spec = &terms.channel.spec;
        Some(Inputs {
            channel: &terms.channel,
            bounds: spec.bounds_of(event_type)?,
            visitor: self.visitor,
            now: self.now,
            publisher: &self.slot.owner.text,
            ad_unit: &unit.creative.id,
            // A sentry knows the formats of the spec's ads alone.
            unit_type: spec
                .unit_types
                .get(&unit.creative.id)
                .map_or("", String::as_str),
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
