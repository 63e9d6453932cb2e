//! Rate-limit windows: periods in which the same client may not be paid again.

use serde::{Deserialize, Serialize};

use super::time::UnixMs;

/// A keyed hash of whatever a window applies to. It is hashed so that no client address is ever stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct WindowKey(#[serde(with = "postcard::fixint::le")] pub u64);

impl WindowKey {
    /// Builds a key from a group and the top 56 bits of `hash`. All of a channel's keys are in one group, which a
    /// cluster keeps on one Redis node.
    pub fn new(group: u8, hash: u64) -> Self {
        Self(u64::from(group) << 56 | hash >> 8)
    }

    pub fn group(self) -> u8 {
        self.0.to_be_bytes()[0]
    }

    /// The key without its group.
    pub fn hash(self) -> [u8; 7] {
        let [hash @ .., _group] = self.0.to_le_bytes();
        hash
    }
}

/// A period during which no other request can take the same key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Window {
    pub key: WindowKey,
    /// The first instant at which the key is free again.
    pub expires: UnixMs,
}
