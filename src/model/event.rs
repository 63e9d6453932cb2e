//! One event, and the answer to a request of events.

use std::borrow::Cow;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::event_type::{CLOSE, UPDATE_TARGETING};
use super::spec::Bounds;
use super::tags::Tags;

pub const MAX_NAME_BYTES: usize = 256;

#[derive(Debug)]
pub struct Event<'a> {
    pub kind: Kind<'a>,
    pub publisher: Option<Cow<'a, str>>,
    /// These three are empty when not given.
    pub ad_unit: Cow<'a, str>,
    pub ad_slot: Cow<'a, str>,
    pub referrer: Cow<'a, str>,
    /// These two are set by the traffic filters.
    pub tags: Tags,
    pub sub_id: String,
}

#[derive(Debug)]
pub enum Kind<'a> {
    Priced(&'a Bounds),
    Close,
    /// With the new rules, a JSON array.
    UpdateTargeting(&'a RawValue),
}

impl<'a> Kind<'a> {
    pub fn name(&self) -> &'a str {
        match self {
            Self::Priced(bounds) => &bounds.event_type,
            Self::Close => CLOSE,
            Self::UpdateTargeting(_) => UPDATE_TARGETING,
        }
    }

    pub fn is_control(&self) -> bool {
        !matches!(self, Self::Priced(_))
    }
}

/// The answer to a request that succeeded.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Accepted {
    pub accepted: usize,
    pub skipped: Vec<Skipped>,
    /// Whether this is an earlier request's answer, given again for its idempotency key.
    #[serde(skip)]
    pub is_replay: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Skipped {
    pub index: usize,
    pub reason: SkipReason,
}

/// Stored by position: add variants at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum SkipReason {
    NoPublisher,
    InvalidPublisher,
    Targeting,
}

impl SkipReason {
    pub fn name(self) -> &'static str {
        match self {
            Self::NoPublisher => "no_publisher",
            Self::InvalidPublisher => "invalid_publisher",
            Self::Targeting => "targeting",
        }
    }
}

/// The rule for `adUnit` and `adSlot`.
pub fn check_name(name: &str) -> Result<(), &'static str> {
    let printable_ascii = name
        .bytes()
        .fold(true, |so_far, byte| so_far & matches!(byte, b' '..=b'~'));
    if name.len() > MAX_NAME_BYTES {
        Err("must be at most 256 bytes")
    } else if !printable_ascii && name.chars().any(char::is_control) {
        Err("must hold no control character")
    } else {
        Ok(())
    }
}
