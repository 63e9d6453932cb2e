//! A market's replies about plans.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::plan::Plan;

/// A campaign's plan, as it is after the request. A new ad is the last of its list.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct PlanReply {
    pub plan: Plan,
    /// What may keep the campaign from running as its creator expects.
    pub warnings: Vec<String>,
}
