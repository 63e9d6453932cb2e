//! Sixteen bytes that a client carries for the sentry, with a keyed hash so that it cannot change them.

use std::hash::Hasher;

use siphasher::sip128::{Hasher128, SipHasher24};

use crate::model::channel::ChannelId;

/// A header, and its keyed hash.
pub type Stamped = [[u8; 16]; 2];

/// Stamps headers, each for one holder on one channel.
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

    /// The header and the hash in these hex digits, if they were stamped for this holder and channel.
    pub fn verify(
        &self,
        text: &str,
        holder: &[u8],
        channel: &ChannelId,
    ) -> Option<(u128, [u8; 16])> {
        let mut parts: Stamped = [[0; 16]; 2];
        hex::decode_to_slice(text, parts.as_flattened_mut()).ok()?;
        let [header, given] = parts.map(u128::from_be_bytes);
        let [_, mac] = self.apply(header, holder, channel);
        // Compared as numbers, so that the time taken says nothing of how near a guess was.
        (given == u128::from_be_bytes(mac)).then_some((header, mac))
    }
}
