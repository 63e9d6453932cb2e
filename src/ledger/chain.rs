//! Signing a channel's log, and checking it. `docs/log.md` defines the bytes.

use std::time::Duration;

use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use crate::model::aggregate::{Aggregate, Head, Link, LinkHash};
use crate::model::channel::ChannelId;
use crate::model::tally::Tally;
use crate::model::time::{IsoTime, UnixMs};
use crate::store::{ChannelNo, MAX_TALLY_ROWS, StoreError, Stored, Tx};

/// Makes the oldest part of the channel's open tally the next links of its log. Returns whether
/// there may be more.
pub fn seal(
    tx: &mut Tx<'_>,
    key: &SigningKey,
    no: ChannelNo,
    channel: &ChannelId,
    now: UnixMs,
) -> Stored<bool> {
    let oldest = tx.take_open_tally(no)?;
    if !oldest.tally.is_empty() {
        for piece in oldest.tally.split(MAX_TALLY_ROWS) {
            append(tx, key, no, channel, piece, now)?;
        }
    }
    Ok(oldest.has_more)
}

/// Adds a link to a log. Its `created` is `wanted`, or just after the head's if that is later: a
/// worker would skip a tie.
pub fn append(
    tx: &mut Tx<'_>,
    key: &SigningKey,
    no: ChannelNo,
    channel: &ChannelId,
    tally: Tally,
    wanted: UnixMs,
) -> Stored<()> {
    let head = tx.head(no)?;
    let created = wanted.max(head.created + Duration::from_millis(1));
    let link = Link {
        channel: channel.clone(),
        created,
        tally,
        seq: head.seq + 1,
        prev_hash: head.hash,
    };
    let hash = hash_of(&link).map_err(|error| StoreError::Unavailable(error.to_string()))?;
    tx.add_aggregate(
        no,
        &Aggregate {
            link,
            hash,
            signature: key.sign(&hash).to_bytes(),
        },
    )
}

fn hash_of(fields: &impl Serialize) -> serde_json::Result<LinkHash> {
    Ok(Sha256::digest(serde_json::to_vec(fields)?).into())
}

/// The first link of a log that fails a check.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("link {seq} is bad: {fault}")]
pub struct BadLink {
    pub seq: i64,
    pub fault: String,
}

/// Follows a log from its start, trusting nothing but the public key.
pub struct ChainCheck {
    key: VerifyingKey,
    channel: ChannelId,
    pub head: Head,
    /// That of the last link, which covers all before it by their hashes.
    signature: Option<Signature>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ChainFields {
    channel_id: ChannelId,
    created: IsoTime,
    seq: i64,
    #[serde(with = "hex")]
    prev_hash: LinkHash,
    #[serde(with = "hex")]
    hash: LinkHash,
    #[serde(with = "hex")]
    signature: [u8; 64],
}

impl ChainCheck {
    pub fn new(key: VerifyingKey, channel: ChannelId) -> Self {
        Self {
            key,
            channel,
            head: Head::default(),
            signature: None,
        }
    }

    /// Takes the next aggregate, as it was served.
    pub fn next(&mut self, served: Map<String, Value>) -> Result<(), BadLink> {
        self.link(served)?;
        self.check_signature()
    }

    /// Goes on from this aggregate, which is taken on trust.
    pub fn start_after(&mut self, served: &Map<String, Value>) -> serde_json::Result<()> {
        let ChainFields {
            seq, created, hash, ..
        } = ChainFields::deserialize(served)?;
        self.head = Head {
            seq,
            created: created.0,
            hash,
        };
        Ok(())
    }

    /// Checks the signature of the last aggregate that was linked.
    pub fn check_signature(&self) -> Result<(), BadLink> {
        match &self.signature {
            Some(signature) if self.key.verify_strict(&self.head.hash, signature).is_err() => {
                Err(BadLink {
                    seq: self.head.seq,
                    fault: "its signature is not by this key".to_owned(),
                })
            }
            _ => Ok(()),
        }
    }

    /// Takes the next aggregate, and leaves its signature unchecked.
    pub fn link(&mut self, mut served: Map<String, Value>) -> Result<(), BadLink> {
        let seq = self.head.seq.saturating_add(1);
        let bad = |fault: &dyn std::fmt::Display| BadLink {
            seq,
            fault: fault.to_string(),
        };
        let fields = ChainFields::deserialize(&served).map_err(|error| bad(&error))?;
        served.retain(|key, _| key != "hash" && key != "signature");

        let checks = [
            (fields.seq == seq, "it is missing or out of order"),
            (
                fields.channel_id == self.channel,
                "it belongs to another channel",
            ),
            (
                fields.prev_hash == self.head.hash,
                "its prevHash is not the hash of the link before",
            ),
            (
                hash_of(&served).is_ok_and(|hash| hash == fields.hash),
                "its content does not match its hash",
            ),
            (
                fields.created.0 > self.head.created,
                "its created is not later than that of the link before",
            ),
        ];
        if let Some((_, fault)) = checks.iter().find(|(passed, _)| !passed) {
            return Err(bad(fault));
        }
        self.signature = Some(Signature::from_bytes(&fields.signature));
        self.head = Head {
            seq,
            created: fields.created.0,
            hash: fields.hash,
        };
        Ok(())
    }
}
