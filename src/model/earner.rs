//! The key by which publishers are counted toward the limit on a channel's earners.

use serde::{Deserialize, Serialize};

/// A 4-byte keyed hash of a publisher's 20-byte address. Among 100,000 publishers about one pair collides, and is
/// counted as one earner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct EarnerKey(#[serde(with = "postcard::fixint::le")] pub u32);
