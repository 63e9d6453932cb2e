//! The variables that a rule can read.

use super::compile::Input;
use super::value::{List, Value};
use crate::model::amount::Amount;
use crate::model::channel::Channel;
use crate::model::spec::Bounds;
use crate::model::time::UnixMs;
use crate::model::visitor::Visitor;

/// Everything that the price of one event may depend on.
pub struct Inputs<'a> {
    pub channel: &'a Channel,
    pub bounds: &'a Bounds,
    pub visitor: &'a Visitor<'a>,
    pub now: UnixMs,
    pub publisher: &'a str,
    pub ad_unit: &'a str,
    pub unit_type: &'a str,
    pub ad_slot: &'a str,
    /// The campaign's total spend, and the part of it that this publisher has earned.
    pub spend: Option<(Amount, Amount)>,
    /// The placement, which is given only to an ad slot's own rules. A sentry does not know it, so no price may depend
    /// on it.
    pub placement: Option<Placement<'a>>,
}

/// Where an ad would be shown, as the market knows it.
#[derive(Clone, Copy)]
pub struct Placement<'a> {
    pub hostname: Option<&'a str>,
    pub site_categories: &'a [String],
    pub unit_categories: Option<&'a [String]>,
}

impl<'a> Inputs<'a> {
    /// The value of a variable, or `None` if it is undefined.
    pub(super) fn get(&self, input: Input) -> Option<Value<'a>> {
        let big = |amount: &Amount| Value::Big(amount.into());
        let seconds = |from: UnixMs, to: UnixMs| {
            Value::Number(UnixMs(to.0.saturating_sub(from.0)).seconds() as f64)
        };
        let list = |texts: &'a [String]| {
            Value::List(List::Computed(
                texts.iter().map(|text| Value::Text(text)).collect(),
            ))
        };
        let channel = self.channel;
        let spec = &self.channel.spec;
        Some(match input {
            Input::AdSlotId => Value::Text(self.ad_slot),
            Input::AdUnitId => Value::Text(self.ad_unit),
            Input::AdSlotType => Value::Text(self.unit_type),
            Input::Country => Value::Text(&self.visitor.country),
            Input::PublisherId => Value::Text(self.publisher),
            Input::AdvertiserId => Value::Text(&channel.creator.text),
            Input::CampaignId => Value::Text(channel.id.as_str()),
            Input::EventType => Value::Text(&self.bounds.event_type),
            Input::UserAgentOs => Value::Text(self.visitor.user_agent.os()?),
            Input::UserAgentBrowserFamily => Value::Text(self.visitor.user_agent.browser()?),
            Input::SecondsSinceEpoch => seconds(UnixMs(0), self.now),
            Input::CampaignSecondsActive => seconds(spec.active_from?.min(self.now), self.now),
            Input::CampaignSecondsDuration => {
                seconds(spec.active_from?, spec.withdraw_period_start)
            }
            Input::CampaignBudget => big(&channel.deposit),
            Input::EventMinPrice => big(&self.bounds.min),
            Input::EventMaxPrice => big(&self.bounds.max),
            Input::CampaignTotalSpent => big(&self.spend.as_ref()?.0),
            Input::PublisherEarnedFromCampaign => big(&self.spend.as_ref()?.1),
            Input::AdSlotHostname => Value::Text(self.placement?.hostname?),
            Input::AdSlotCategories => list(self.placement?.site_categories),
            Input::AdUnitCategories => list(self.placement?.unit_categories?),
        })
    }
}
