//! Authenticating a 16-byte header with a keyed hash, so that a client can hold it for the sentry but not alter it.

use std::hash::Hasher;

use siphasher::sip128::{Hasher128, SipHasher24};

use crate::model::channel::ChannelId;
use crate::model::hex_digits;

/// A header, and its keyed hash.
pub type Stamped = [[u8; 16]; 2];

/// Computes and verifies keyed hashes that bind a header to one holder and one channel.
pub struct Stamp(SipHasher24);

impl Stamp {
    pub fn new(secret: &[u8; 16]) -> Self {
        Self(SipHasher24::new_with_key(secret))
    }

    pub fn apply(&self, header: u128, holder: &[u8], channel: &ChannelId) -> Stamped {
        let header = header.to_be_bytes();
        let mut hasher = self.0;
        hasher.write(&header);
        hasher.write(holder);
        hasher.write(channel.as_str().as_bytes());
        [header, hasher.finish128().as_bytes()]
    }

    /// Decodes a stamped header from hex, and returns the header and its hash if the hash is valid for this holder and
    /// channel.
    pub fn verify(
        &self,
        text: &str,
        holder: &[u8],
        channel: &ChannelId,
    ) -> Option<(u128, [u8; 16])> {
        let mut parts: Stamped = [[0; 16]; 2];
        parts
            .as_flattened_mut()
            .copy_from_slice(&hex_digits::decode::<[u8; 32]>(text)?);
        let [header, given] = parts.map(u128::from_be_bytes);
        let [_, mac] = self.apply(header, holder, channel);
        // The hashes are compared as integers, so that the time taken does not reveal how close a guess was.
        (given == u128::from_be_bytes(mac)).then_some((header, mac))
    }
}
