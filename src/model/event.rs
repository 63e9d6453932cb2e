//! One event, and the answer to a request of events.

use std::borrow::Cow;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::event_type::{CLOSE, UPDATE_TARGETING};
use super::spec::Bounds;
use super::tags::Tags;

/// The limit on an `adUnit` or an `adSlot`.
pub const MAX_NAME_BYTES: usize = 256;

/// An event as it was sent. Its text is borrowed from the body.
#[derive(Clone, Debug)]
pub struct Event<'a> {
    pub kind: Kind<'a>,
    pub publisher: Option<Cow<'a, str>>,
    /// These three are empty when not given.
    pub ad_unit: Cow<'a, str>,
    pub ad_slot: Cow<'a, str>,
    pub referrer: Cow<'a, str>,
    /// The place of an earlier event with the very same text, if the parser has noticed one.
    pub same_as: Option<u32>,
    /// These three are set by the traffic filters.
    pub tags: Tags,
    pub sub_id: String,
    /// For each author of a filter document: whether a `special` list lets it past that one.
    pub is_special: [bool; 2],
}

/// What an event asks for.
#[derive(Clone, Copy, Debug)]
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

/// An event of an accepted request that was not paid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Skipped {
    pub index: usize,
    pub reason: SkipReason,
}

/// Why an event was not paid. It is stored by position, so add variants at the end.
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

/// Checks the name of an `adUnit` or an `adSlot`.
pub fn check_name(name: &str) -> Result<(), &'static str> {
    // No early exit, so that the compiler checks many bytes at once.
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
