//! A rate-limit window that has been taken.

use serde::{Deserialize, Serialize};

use super::time::UnixMs;

/// A keyed hash of what the window is for, so that no client address is ever stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct WindowKey(#[serde(with = "postcard::fixint::le")] pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Window {
    pub key: WindowKey,
    /// The first instant at which it is free again.
    pub expires: UnixMs,
}
