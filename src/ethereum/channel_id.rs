//! A channel's id on the core contract.

use num_bigint::BigUint;
use sha2::Sha256;
use sha3::{Digest, Keccak256};

use crate::model::channel::Channel;
use crate::model::identity::Identity;
use crate::model::shape::Shaped;
use crate::model::spec::Role;

/// A 32-byte word of Ethereum's ABI.
pub type Word = [u8; 32];

/// The last 32 of these big-endian bytes, padded on the left.
pub fn word(bytes: &[u8]) -> Word {
    let mut word = [0; 32];
    let kept = &bytes[bytes.len().saturating_sub(32)..];
    word[32 - kept.len()..].copy_from_slice(kept);
    word
}

/// A channel's id: the keccak-256 of the ABI encoding of `(core, creator, asset, amount,
/// validUntil, validators, specHash)`.
pub fn compute(core: Identity, channel: &Channel) -> Shaped<String> {
    const HEAD_WORDS: u64 = 7;
    let number = |value: u64| word(&value.to_be_bytes());
    let validator = |role| word(channel.spec.validator(role).id.identity.as_bytes());
    let words = [
        word(core.as_bytes()),
        word(channel.creator.identity.as_bytes()),
        word(channel.deposit_asset.identity.as_bytes()),
        word(&BigUint::to_bytes_be(channel.deposit.as_big())),
        number(channel.valid_until.seconds().try_into().unwrap_or(0)),
        // An array stands in the head as the offset of its length and items.
        number(HEAD_WORDS * 32),
        Sha256::digest(channel.canonical_spec()?).into(),
        number(2),
        validator(Role::Leader),
        validator(Role::Follower),
    ];
    Ok(format!(
        "0x{}",
        hex::encode(Keccak256::digest(words.as_flattened()))
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{id, vectors};

    #[test]
    fn ids_are_those_of_adex_protocol_eth() {
        for vector in vectors("channel-ids.jsonl") {
            let channel = Channel::parse_new(vector["channel"].as_str().unwrap()).unwrap();
            let computed =
                compute(id("0x333420fc6a897356e69b62417cd17ff012177d2b"), &channel).unwrap();
            assert_eq!(computed, channel.id.as_str(), "{}", vector["case"]);
        }
    }
}
