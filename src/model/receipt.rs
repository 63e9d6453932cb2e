//! The remembered answer to a request with an `Idempotency-Key`.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::channel::ChannelId;
use super::click::{Click, ClickKey};
use super::event::Accepted;
use super::identity::Identity;
use super::time::{DAY, UnixMs};

pub const RECEIPT_LIFETIME: Duration = DAY;

/// An idempotency key, hashed with the channel and the uid that it belongs to.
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

    /// Returns the key of a click's one conversion. It has the click's time, since an id is free again once its click
    /// has expired.
    pub fn of_conversion(key: ClickKey, click: &Click) -> Self {
        Self(
            Sha256::new_with_prefix(key.0)
                .chain_update(click.at.0.to_le_bytes())
                .finalize()
                .into(),
        )
    }
}

/// The SHA-256 of a request's body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BodyHash([u8; 32]);

impl BodyHash {
    pub fn of(body: &[u8]) -> Self {
        Self(Sha256::digest(body).into())
    }
}

/// The stored answer to a request with an idempotency key, which is replayed if the request is repeated.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Receipt {
    pub key: ReceiptKey,
    pub expires: UnixMs,
    body_hash: BodyHash,
    answer: Accepted,
}

/// An idempotency key came again with a different request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("this Idempotency-Key was used with another body")]
pub struct KeyReused;

impl Receipt {
    pub fn new(key: ReceiptKey, body_hash: BodyHash, answer: Accepted, now: UnixMs) -> Self {
        Self {
            key,
            expires: now + RECEIPT_LIFETIME,
            body_hash,
            answer,
        }
    }

    /// Returns the receipt of a click's conversion, which outlasts the click.
    pub fn of_conversion(key: ReceiptKey, click: &Click) -> Self {
        Self::new(key, BodyHash::of(b""), Accepted::default(), click.expires())
    }

    /// Returns the stored answer, marked as a replay. Fails if `body` differs from the original request's body.
    pub fn answer_to(&self, body: &[u8]) -> Result<Accepted, KeyReused> {
        self.answer_if(BodyHash::of(body))
    }

    /// Works like [`Self::answer_to`], for a repeated request whose own receipt has already been built.
    pub fn answer_to_repeat(&self, repeat: &Self) -> Result<Accepted, KeyReused> {
        self.answer_if(repeat.body_hash)
    }

    fn answer_if(&self, body_hash: BodyHash) -> Result<Accepted, KeyReused> {
        if self.body_hash != body_hash {
            return Err(KeyReused);
        }
        Ok(Accepted {
            is_replay: true,
            ..self.answer.clone()
        })
    }
}
