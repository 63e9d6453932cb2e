//! Priced events, with what analytics need to know of them.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::identity::Identity;
use super::tally::Sum;

/// What some events of one request pay: those that are alike in every field. Text is empty where it
/// is unknown.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Payout<'a> {
    pub event_type: &'a str,
    pub publisher: Identity,
    pub ad_unit: &'a str,
    /// The type that the spec gives the unit.
    pub unit_type: &'a str,
    pub ad_slot: &'a str,
    #[serde(borrow)]
    pub hostname: Cow<'a, str>,
    pub sub_id: &'a str,
    pub sum: Sum,
}
