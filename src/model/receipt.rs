//! The remembered answer to a request with an `Idempotency-Key`.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::channel::ChannelId;
use super::event::Accepted;
use super::identity::Identity;
use super::refusal::Refusal;
use super::time::{DAY, UnixMs};

pub const RECEIPT_LIFETIME: Duration = DAY;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ReceiptKey(pub [u8; 32]);

impl ReceiptKey {
    pub fn new(channel: &ChannelId, uid: Identity, idempotency_key: &[u8]) -> Self {
        let scope = Sha256::new()
            .chain_update(uid.as_bytes())
            .chain_update(channel.as_str())
            .chain_update(":");
        Self(scope.chain_update(idempotency_key).finalize().into())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Receipt {
    pub key: ReceiptKey,
    pub expires: UnixMs,
    body_hash: [u8; 32],
    answer: Accepted,
}

impl Receipt {
    pub fn new(key: ReceiptKey, body: &[u8], answer: Accepted, now: UnixMs) -> Self {
        Self {
            key,
            expires: now + RECEIPT_LIFETIME,
            body_hash: Sha256::digest(body).into(),
            answer,
        }
    }

    /// The first answer again, if the body is the same.
    pub fn answer_to(&self, body: &[u8]) -> Result<Accepted, Refusal> {
        self.answer_if(Sha256::digest(body).into())
    }

    pub fn answer_to_repeat(&self, repeat: &Self) -> Result<Accepted, Refusal> {
        self.answer_if(repeat.body_hash)
    }

    fn answer_if(&self, body_hash: [u8; 32]) -> Result<Accepted, Refusal> {
        (self.body_hash == body_hash)
            .then(|| Accepted {
                is_replay: true,
                ..self.answer.clone()
            })
            .ok_or(Refusal::KeyReused)
    }
}
