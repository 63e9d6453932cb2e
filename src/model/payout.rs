//! Priced events, with what analytics need to know of them.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::identity::Identity;
use super::tally::Sum;

/// The count and total payout of those events in one request that agree in every other field here. A text field is
/// empty if its value is unknown.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Payout<'a> {
    pub event_type: &'a str,
    pub publisher: Identity,
    pub ad_unit: &'a str,
    /// The ad unit's `type` in the channel's spec.
    pub unit_type: &'a str,
    pub ad_slot: &'a str,
    #[serde(borrow)]
    pub hostname: Cow<'a, str>,
    pub sub_id: &'a str,
    pub sum: Sum,
}
