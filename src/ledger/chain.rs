//! Signing a channel's log, and checking it. `docs/log.md` defines the bytes.

use std::time::Duration;

use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use crate::model::aggregate::{Aggregate, Head, Link, LinkHash};
use crate::model::channel::ChannelId;
use crate::model::hex_digits;
use crate::model::tally::Tally;
use crate::model::time::{IsoTime, UnixMs};
use crate::store::{ChannelNo, MAX_TALLY_ROWS, StoreError, Stored, Tx};

/// Turns the oldest part of a channel's open tally into the next links of its log. Returns whether more
/// of the tally may be left to seal.
pub fn seal(
    tx: &mut Tx<'_>,
    key: &SigningKey,
    no: ChannelNo,
    channel: &ChannelId,
    now: UnixMs,
) -> Stored<bool> {
    let oldest = tx.take_open_tally(no)?;
    if !oldest.tally.is_empty() {
        // A link that was dated before the fence would fall into a period that a statement has already covered.
        let date = now.max(tx.fence()?);
        for piece in oldest.tally.split(MAX_TALLY_ROWS) {
            append(tx, key, no, channel, piece, date)?;
        }
    }
    Ok(oldest.has_more)
}

/// Seals every open tally in this one transaction.
pub fn seal_everything(tx: &mut Tx<'_>, key: &SigningKey, now: UnixMs) -> Stored<()> {
    for (no, id) in tx.unsealed_channels()? {
        // Each turn removes rows of the open tally, and nothing else can add any meanwhile.
        while seal(tx, key, no, &id, now)? {}
    }
    Ok(())
}

/// Works like [`seal_everything`], but dates each link by its last event. However much later a copy of the data is
/// restored, it then never dates an event later than the original did, where a statement would pay it again.
pub fn seal_as_taken(tx: &mut Tx<'_>, key: &SigningKey, now: UnixMs) -> Stored<()> {
    for (no, id) in tx.unsealed_channels()? {
        let taken = tx.last_open_event(no)?.unwrap_or(now).min(now);
        while seal(tx, key, no, &id, taken)? {}
    }
    Ok(())
}

/// Adds a link to a channel's log. The link's `created` time is `wanted`, or 1 ms after the previous
/// link's if that is later, because a worker would skip a link with the same time as the previous one.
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
    let signature = key.sign(&hash).to_bytes();
    let aggregate = Aggregate {
        link,
        hash,
        signature,
    };
    tx.add_aggregate(no, &aggregate)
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

/// A verifier that checks a log link by link from its start, trusting nothing but the public key.
#[derive(Clone)]
pub struct ChainCheck {
    key: VerifyingKey,
    channel: ChannelId,
    pub head: Head,
    /// The signature of the last link. Through the hash chain, it also covers all earlier links.
    signature: Option<Signature>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ChainFields {
    channel_id: ChannelId,
    created: IsoTime,
    seq: i64,
    #[serde(with = "hex_digits")]
    prev_hash: LinkHash,
    #[serde(with = "hex_digits")]
    hash: LinkHash,
    #[serde(with = "hex_digits")]
    signature: [u8; 64],
}

impl ChainFields {
    fn head(&self) -> Head {
        Head {
            seq: self.seq,
            created: self.created.0,
            hash: self.hash,
        }
    }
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

    /// Checks the next aggregate and its signature. `served` is the aggregate's JSON as the sentry sent it.
    pub fn next(&mut self, served: Map<String, Value>) -> Result<(), BadLink> {
        self.link(served)?;
        self.check_signature()
    }

    /// Continues the check from this aggregate, which is trusted without being verified.
    pub fn start_after(&mut self, served: &Map<String, Value>) -> serde_json::Result<()> {
        self.head = ChainFields::deserialize(served)?.head();
        Ok(())
    }

    /// Checks the signature of the last aggregate that [`Self::link`] accepted.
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

    /// Checks the next aggregate's channel, order and hashes, but not its signature.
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
                "its `created` time is not later than the previous link's",
            ),
        ];
        if let Some((_, fault)) = checks.iter().find(|(passed, _)| !passed) {
            return Err(bad(fault));
        }
        self.signature = Some(Signature::from_bytes(&fields.signature));
        self.head = fields.head();
        Ok(())
    }
}
