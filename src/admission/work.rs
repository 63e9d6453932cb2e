//! Proof of work. A challenge carries its own expiry and a keyed hash, so issuing one stores
//! nothing.

use std::hash::Hasher;
use std::time::Duration;

use schemars::JsonSchema;
use serde::Serialize;
use sha2::{Digest, Sha256};
use siphasher::sip128::{Hasher128, SipHasher24};

use crate::model::channel::ChannelId;
use crate::model::proof::{ProofError, Work};
use crate::model::time::{MINUTE, UnixMs};
use crate::model::visitor::ClientKey;

const LIFETIME: Duration = MINUTE.saturating_mul(10);

/// Issues challenges, and checks their solutions.
pub struct Challenges(SipHasher24);

/// A puzzle for one client on one channel.
#[derive(Serialize, JsonSchema)]
pub struct Challenge {
    challenge: String,
    difficulty: u8,
    expires: UnixMs,
}

/// A solved challenge, which is good once.
pub struct Solved {
    /// The keyed hash of the challenge, which tells it from all others.
    pub mac: [u8; 16],
    pub expires: UnixMs,
}

impl Challenges {
    pub fn new(secret: &[u8; 16]) -> Self {
        Self(SipHasher24::new_with_key(secret))
    }

    /// A new challenge, for this client on this channel.
    pub fn issue(
        &self,
        channel: &ChannelId,
        client: ClientKey,
        difficulty: u8,
        now: UnixMs,
    ) -> Result<Challenge, getrandom::Error> {
        let expires = now + LIFETIME;
        let salt = getrandom::u64()?;
        let header = [expires.0.to_be_bytes(), salt.to_be_bytes()];
        let mac = self.mac(channel, client, header.as_flattened());
        Ok(Challenge {
            challenge: hex::encode([header.as_flattened(), &mac].concat()),
            difficulty,
            expires,
        })
    }

    /// Checks a solution. Whether it has been used before is for the limiter to say.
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
        let mut parts = [[0; 16]; 2];
        hex::decode_to_slice(challenge, parts.as_flattened_mut()).map_err(|_| foreign)?;
        let [header, mac] = parts;
        // Compared as numbers, so that the time taken says nothing of how near a guess was.
        if u128::from_be_bytes(mac) != u128::from_be_bytes(self.mac(channel, client, &header)) {
            return Err(foreign);
        }
        let expires = UnixMs((i128::from_be_bytes(header) >> 64) as i64);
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

    fn mac(&self, channel: &ChannelId, client: ClientKey, header: &[u8]) -> [u8; 16] {
        let mut hasher = self.0;
        hasher.write(header);
        hasher.write(&client.0);
        hasher.write(channel.as_str().as_bytes());
        hasher.finish128().as_bytes()
    }
}
