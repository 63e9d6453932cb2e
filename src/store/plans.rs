//! The plans among the market's records, which a closed network's sentry reads and writes too, to approve them.

use super::error::{StoreError, Stored};
use super::sql::Tx;
use crate::model::channel::Channel;
use crate::model::plan::Plan;

pub const PLAN_KIND: &str = "plan";

impl Tx<'_> {
    /// Returns a channel's plan, or else the one that changes nothing.
    pub fn plan_of(&mut self, channel: &Channel) -> Stored<Plan> {
        let damaged = |error| StoreError::Damaged(format!("the plan of {}: {error}", channel.id));
        for id in channel.plan_ids() {
            let Some(json) = self.market_record(PLAN_KIND, id.as_str())? else {
                continue;
            };
            let plan: Plan = serde_json::from_str(&json).map_err(damaged)?;
            if plan.may_serve(channel) {
                return Ok(Plan {
                    channel: channel.id.clone(),
                    valid_until: channel.valid_until,
                    ..plan
                });
            }
        }
        Ok(Plan::neutral(channel))
    }

    pub fn save_plan(&mut self, plan: &Plan) -> Stored<()> {
        let json = serde_json::to_string(plan)
            .map_err(|error| StoreError::Unavailable(error.to_string()))?;
        self.save_market_record(PLAN_KIND, plan.channel.as_str(), &json)
    }
}
