//! An earner, as the cap on a channel's earners counts it.

use serde::{Deserialize, Serialize};

/// A keyed hash of a publisher, a fifth of its size. Among 100,000 about one pair is alike, and
/// counts once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct EarnerKey(#[serde(with = "postcard::fixint::le")] pub u32);
