//! The hash by which one cell is compared with another.

use serde::{Deserialize, Serialize};
use siphasher::sip::SipHasher24;

/// A 64-bit hash of a text. Sentries keep these in memos, so the function must never change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ShortHash(pub [u8; 8]);

impl ShortHash {
    pub fn of(text: &str) -> Self {
        Self(SipHasher24::new().hash(text.as_bytes()).to_le_bytes())
    }
}
