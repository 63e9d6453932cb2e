//! Proof of work. A challenge carries its own expiry and a keyed hash, so issuing one stores
//! nothing.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Serialize;
use sha2::{Digest, Sha256};

use super::stamp::Stamp;
use crate::model::channel::ChannelId;
use crate::model::proof::{ProofError, Work};
use crate::model::time::{MINUTE, UnixMs};
use crate::model::visitor::ClientKey;

const LIFETIME: Duration = MINUTE.saturating_mul(10);

/// Issues challenges, and checks their solutions.
pub struct Challenges(Stamp);

/// A proof-of-work challenge for one client on one channel.
#[derive(Serialize, JsonSchema)]
pub struct Challenge {
    challenge: String,
    difficulty: u8,
    expires: UnixMs,
}

/// A solved challenge, which may be used only once.
pub struct Solved {
    /// The keyed hash of the challenge, which identifies it uniquely.
    pub mac: [u8; 16],
    pub expires: UnixMs,
}

impl Challenges {
    pub fn new(secret: &[u8; 16]) -> Self {
        Self(Stamp::new(secret))
    }

    /// Creates a challenge for this client on this channel.
    pub fn issue(
        &self,
        channel: &ChannelId,
        client: ClientKey,
        difficulty: u8,
        now: UnixMs,
    ) -> Result<Challenge, getrandom::Error> {
        let expires = now + LIFETIME;
        let salt = getrandom::u64()?;
        let header = u128::from(expires.0 as u64) << 64 | u128::from(salt);
        let stamped = self.0.apply(header, &client.0, channel);
        Ok(Challenge {
            challenge: hex::encode(stamped.as_flattened()),
            difficulty,
            expires,
        })
    }

    /// Checks a solution. This does not check whether it has been used before, which the limiter does.
    pub fn check(
        &self,
        work: &Work,
        channel: &ChannelId,
        client: ClientKey,
        difficulty: u8,
        now: UnixMs,
    ) -> Result<Solved, ProofError> {
        let Work { challenge, nonce } = work;
        let foreign =
            ProofError::Invalid("its challenge was not issued to this client for this channel");
        let (header, mac) = self
            .0
            .verify(challenge, &client.0, channel)
            .ok_or(foreign)?;
        let expires = UnixMs((header >> 64) as i64);
        if now >= expires {
            return Err(ProofError::Invalid("its challenge has expired"));
        }
        let hash: [u8; 32] = Sha256::digest(format!("{challenge}:{nonce}")).into();
        let zero_bits = hash
            .first_chunk()
            .map_or(0, |first| u64::from_be_bytes(*first).leading_zeros());
        if zero_bits < difficulty.into() {
            return Err(ProofError::Invalid("its hash has too few zero bits"));
        }
        Ok(Solved { mac, expires })
    }
}
