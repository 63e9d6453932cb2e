//! How a campaign's delivery is going, in words for its creator.

use super::lineup::{Entrant, Stop};
use super::schedule::Rest;
use crate::model::amount::Amount;
use crate::model::asset::Asset;
use crate::model::plan::Plan;
use crate::model::reply::{Delivery, DeliveryState};
use crate::model::time::{DAY, UnixMs};

impl Entrant {
    pub fn delivery(&self, asset: &Asset, now: UnixMs) -> Delivery {
        let (state, why) = self.state(asset, now);
        let spent_today = self
            .pacing
            .as_ref()
            .map(|pacing| pacing.schedule.spent_today(&self.spent));
        Delivery {
            channel: self.id().clone(),
            state,
            why,
            spent_today,
            has_waiting: self.plan().is_some_and(Plan::has_waiting),
        }
    }

    fn state(&self, asset: &Asset, now: UnixMs) -> (DeliveryState, Option<String>) {
        let is_house_ad = self.budget.dearest.is_zero();
        let behind = self.pacing.as_ref().filter(|pacing| {
            !is_house_ad && pacing.schedule.is_behind(&self.budget, &self.spent, now)
        });
        if let Some(why) = self.why_stopped() {
            let state = if behind.is_some() {
                DeliveryState::Behind
            } else {
                DeliveryState::Stopped
            };
            return (state, Some(why.to_owned()));
        }
        let shortfall = self.shortfall_by_cap(asset).filter(|_| !is_house_ad);
        match (self.rest, shortfall, behind) {
            (Some(Rest::Capped), why, _) => (DeliveryState::Capped, why),
            (Some(Rest::Ahead), why, _) => (DeliveryState::Ahead, why),
            (None, Some(why), _) => (DeliveryState::Behind, Some(why)),
            (None, None, Some(pacing)) => {
                let is_from_before =
                    pacing
                        .schedule
                        .is_behind_from_before(&self.budget, &self.spent, now);
                (
                    DeliveryState::Behind,
                    Some(pacing.interest.why_behind(is_from_before).to_owned()),
                )
            }
            (None, None, None) => (DeliveryState::Running, None),
        }
    }

    fn why_stopped(&self) -> Option<&'static str> {
        Some(match self.stop {
            Some(Stop::Held) => "the operator holds it, or has not approved it yet",
            Some(Stop::NotLive) => {
                "the market has not heard that its validators are running and agree"
            }
            Some(Stop::Paused) => "it is paused",
            Some(Stop::NotStarted) => "its start has not come",
            Some(Stop::AwaitsPredecessor) => {
                "it begins when every campaign before it has ended, closed or run out"
            }
            None if self.units().is_empty() => "it has no ad that is on and approved",
            None => return None,
        })
    }

    /// Returns a sentence if the daily cap is too low for the rest of the budget.
    fn shortfall_by_cap(&self, asset: &Asset) -> Option<String> {
        let cap = self.plan()?.daily_cap.as_ref()?;
        let today = self.pacing.as_ref()?.schedule.day();
        let days = today
            .until(self.budget.end)
            .as_secs()
            .div_ceil(DAY.as_secs());
        let spent_today = self.pacing.as_ref()?.schedule.spent_today(&self.spent);
        let allowed: Amount = (cap * days).saturating_sub(cap.min(&spent_today));
        let left = self.budget.amount.saturating_sub(&self.spent);
        let [allowed_text, left_text] = [&allowed, &left].map(|amount| asset.show(amount));
        (allowed < left).then(|| format!("its daily cap lets it spend only {allowed_text} of the {left_text} that it has left"))
    }
}
