//! A market's replies about plans.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::amount::Amount;
use crate::model::channel::ChannelId;
use crate::model::plan::Plan;

/// A campaign's plan, as it is after the request. A new ad is the last of its list.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct PlanReply {
    pub plan: Plan,
    pub delivery: Delivery,
    /// What may keep the campaign from running as its creator expects.
    pub warnings: Vec<String>,
}

/// A plan that has been checked, and is not stored.
#[derive(Serialize, JsonSchema)]
pub struct DraftedPlan {
    pub plan: Plan,
    /// What may keep the campaign from running as its creator expects.
    pub warnings: Vec<String>,
}

/// How a campaign's delivery is going.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Delivery {
    pub channel: ChannelId,
    pub state: DeliveryState,
    /// Why the campaign is stopped, or will not spend its budget.
    pub why: Option<String>,
    /// What it has spent since midnight. Null while the market does not know.
    pub spent_today: Option<Amount>,
    /// Whether a change to its plan awaits approval.
    pub has_waiting: bool,
}

/// Whether a campaign is offered, and whether it keeps its pace.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum DeliveryState {
    Running,
    Behind,
    Ahead,
    Capped,
    Stopped,
}

impl Delivery {
    pub fn stopped(plan: &Plan, why: &str) -> Self {
        Self {
            channel: plan.channel.clone(),
            state: DeliveryState::Stopped,
            why: Some(why.to_owned()),
            spent_today: None,
            has_waiting: plan.has_waiting(),
        }
    }
}

impl DeliveryState {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Running => "on offer",
            Self::Behind => "falling behind",
            Self::Ahead => "ahead of its pace, and resting",
            Self::Capped => "at its daily cap, and resting until midnight",
            Self::Stopped => "not offered",
        }
    }
}
