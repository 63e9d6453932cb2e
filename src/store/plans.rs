//! The plans among the market's records, which a closed network's sentry reads and writes too, to approve them.

use super::error::{StoreError, Stored};
use super::sql::Tx;
use crate::model::channel::{Channel, ChannelId};
use crate::model::plan::Plan;

pub const PLAN_KIND: &str = "plan";

impl Tx<'_> {
    /// Returns a channel's plan, or else the one that changes nothing.
    pub fn plan_of(&mut self, channel: &Channel) -> Stored<Plan> {
        let stored = self.stored_plan(&channel.id, channel)?;
        Ok(stored.unwrap_or_else(|| Plan::neutral(channel)))
    }

    /// Gives a successor that has no plan a copy of its predecessor's, if that has one.
    pub fn inherit_plan(&mut self, channel: &Channel) -> Stored<()> {
        let Some(first) = &channel.spec.renews else {
            return Ok(());
        };
        if self.stored_plan(&channel.id, channel)?.is_none()
            && let Some(plan) = self.stored_plan(first, channel)?
        {
            self.save_plan(&Plan {
                channel: channel.id.clone(),
                valid_until: channel.valid_until,
                ..plan
            })?;
        }
        Ok(())
    }

    /// Returns the plan that is stored under an id, if it may serve this channel.
    fn stored_plan(&mut self, id: &ChannelId, channel: &Channel) -> Stored<Option<Plan>> {
        let Some(json) = self.market_record(PLAN_KIND, id.as_str())? else {
            return Ok(None);
        };
        let plan: Plan = serde_json::from_str(&json)
            .map_err(|error| StoreError::Damaged(format!("the plan of {id}: {error}")))?;
        Ok(plan.may_serve(channel).then_some(plan))
    }

    pub fn save_plan(&mut self, plan: &Plan) -> Stored<()> {
        let json = serde_json::to_string(plan)
            .map_err(|error| StoreError::Unavailable(error.to_string()))?;
        self.save_market_record(PLAN_KIND, plan.channel.as_str(), &json)
    }
}
