//! Proof of work. A challenge carries its own expiry and a keyed hash, so issuing one stores nothing.

use std::hash::Hasher;
use std::time::Duration;

use schemars::JsonSchema;
use serde::Serialize;
use sha2::{Digest, Sha256};
use siphasher::sip128::{Hasher128, SipHasher24};

use crate::model::channel::ChannelId;
use crate::model::event::Proofs;
use crate::model::refusal::Refusal;
use crate::model::time::{MINUTE, UnixMs};
use crate::model::visitor::ClientKey;

const LIFETIME: Duration = MINUTE.saturating_mul(10);

pub struct Challenges(SipHasher24);

#[derive(Serialize, JsonSchema)]
pub struct Challenge {
    challenge: String,
    difficulty: u8,
    expires: UnixMs,
}

/// A solved challenge, which is good once.
pub struct Solved {
    pub seal: [u8; 16],
    pub expires: UnixMs,
}

impl Challenges {
    pub fn new(secret: &[u8; 16]) -> Self {
        Self(SipHasher24::new_with_key(secret))
    }

    pub fn issue(
        &self,
        channel: &ChannelId,
        client: ClientKey,
        difficulty: u8,
        now: UnixMs,
    ) -> Result<Challenge, Refusal> {
        let expires = now + LIFETIME;
        let salt = getrandom::u64().map_err(|_| Refusal::Overloaded)?;
        let open_part = [expires.0.to_be_bytes(), salt.to_be_bytes()];
        let seal = self.seal(channel, client, open_part.as_flattened());
        Ok(Challenge {
            challenge: hex::encode([open_part.as_flattened(), &seal].concat()),
            difficulty,
            expires,
        })
    }

    pub fn check(
        &self,
        proofs: &Proofs<'_>,
        channel: &ChannelId,
        client: ClientKey,
        difficulty: u8,
        now: UnixMs,
    ) -> Result<Solved, Refusal> {
        let (challenge, nonce) = proofs.work()?;
        let foreign =
            Refusal::ProofInvalid("its challenge was not issued to this client for this channel");
        let mut parts = [[0; 8]; 4];
        hex::decode_to_slice(&challenge, parts.as_flattened_mut()).map_err(|_| foreign.clone())?;
        let seal = self.seal(channel, client, parts[..2].as_flattened());
        if u128::from_be_bytes(seal)
            != u128::from(u64::from_be_bytes(parts[2])) << 64
                | u128::from(u64::from_be_bytes(parts[3]))
        {
            return Err(foreign);
        }
        let expires = UnixMs(i64::from_be_bytes(parts[0]));
        if now >= expires {
            return Err(Refusal::ProofInvalid("its challenge has expired"));
        }
        let hash: [u8; 32] = Sha256::digest(format!("{challenge}:{nonce}")).into();
        let zero_bits = hash
            .first_chunk()
            .map_or(0, |first| u64::from_be_bytes(*first).leading_zeros());
        (zero_bits >= difficulty.into())
            .then_some(Solved { seal, expires })
            .ok_or(Refusal::ProofInvalid("its hash has too few zero bits"))
    }

    fn seal(&self, channel: &ChannelId, client: ClientKey, open_part: &[u8]) -> [u8; 16] {
        let mut hasher = self.0;
        [open_part, &client.0, channel.as_str().as_bytes()]
            .into_iter()
            .for_each(|part| hasher.write(part));
        hasher.finish128().as_bytes()
    }
}
