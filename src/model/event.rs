//! One event, and the answer to a request of events.

use std::borrow::Cow;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::event_type::{CLOSE, UPDATE_TARGETING};
use super::spec::Bounds;
use super::tags::Tags;

/// The length limit on an `adUnit` or an `adSlot`.
pub const MAX_NAME_BYTES: usize = 256;

/// An event as it was sent. Its text is borrowed from the body.
#[derive(Clone, Debug)]
pub struct Event<'a> {
    pub kind: EventKind<'a>,
    pub publisher: Option<Cow<'a, str>>,
    /// The ad unit's id. This field, `ad_slot` and `referrer` are empty if the event does not give them.
    pub ad_unit: Cow<'a, str>,
    pub ad_slot: Cow<'a, str>,
    pub referrer: Cow<'a, str>,
    /// The index of an earlier event in the request with identical JSON, if the parser noticed one.
    pub same_as: Option<u32>,
    /// The filters that fired for the event. The traffic filters set this field, `sub_id` and `is_special`.
    pub tags: Tags,
    pub sub_id: String,
    /// Whether a `special` list exempts the event from a filter document, indexed by the document's `Author`.
    pub is_special: [bool; 2],
    /// Why the event is not paid whatever its price: a closed network or the campaign's sites may bar it.
    pub barred: Option<SkipReason>,
}

/// The kind of an event: one that is priced within bounds, or one of the two control events.
#[derive(Clone, Copy, Debug)]
pub enum EventKind<'a> {
    Priced(&'a Bounds),
    Close,
    /// Replaces the channel's pricing rules with this JSON array.
    UpdateTargeting(&'a RawValue),
}

impl<'a> Event<'a> {
    /// An event that has no field but its type.
    pub fn new(kind: EventKind<'a>) -> Self {
        Self {
            kind,
            publisher: None,
            ad_unit: Cow::Borrowed(""),
            ad_slot: Cow::Borrowed(""),
            referrer: Cow::Borrowed(""),
            same_as: None,
            tags: Tags::default(),
            sub_id: String::new(),
            is_special: [false; 2],
            barred: None,
        }
    }

    /// Returns the URL of the page that the event comes from: its `ref`, or else the request's `Referer`.
    pub fn page<'p>(&'p self, header: &'p str) -> &'p str {
        if self.referrer.is_empty() {
            header
        } else {
            &self.referrer
        }
    }
}

impl<'a> EventKind<'a> {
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
    /// Whether this is the stored answer to an earlier request with the same idempotency key.
    #[serde(skip)]
    pub is_replay: bool,
}

/// An event of an accepted request that was not paid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Skipped {
    /// The event's place in its request, counted from 0.
    pub index: usize,
    /// Why the event was not paid.
    pub reason: SkipReason,
}

// A reason is stored by position, so add variants just before `Other`, which is never stored.
/// Why an event was not paid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SkipReason {
    NoPublisher,
    InvalidPublisher,
    Targeting,
    UnknownPublisher,
    ForeignSite,
    Held,
    /// A later Tollgate has given a reason that this release does not know.
    #[serde(other)]
    #[schemars(skip)]
    Other,
}

impl SkipReason {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::NoPublisher => "no_publisher",
            Self::InvalidPublisher => "invalid_publisher",
            Self::Targeting => "targeting",
            Self::UnknownPublisher => "unknown_publisher",
            Self::ForeignSite => "foreign_site",
            Self::Held => "held",
            Self::Other => "other",
        }
    }
}

/// Checks the name of an `adUnit` or an `adSlot`.
pub fn check_name(name: &str) -> Result<(), &'static str> {
    // The loop has no early exit, so that the compiler can vectorise it.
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
