//! The hash by which one cell is compared with another.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};
use siphasher::sip::SipHasher24;
use unicode_normalization::UnicodeNormalization;

/// A 64-bit hash of a text. Sentries keep these in memos, so the function must never change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ShortHash(pub [u8; 8]);

impl ShortHash {
    /// Hashes a text, which has one hash however its accents are encoded.
    pub fn of(text: &str) -> Self {
        let text: Cow<'_, str> = if text.is_ascii() {
            text.into()
        } else {
            text.nfkc().collect()
        };
        Self(SipHasher24::new().hash(text.as_bytes()).to_le_bytes())
    }
}
