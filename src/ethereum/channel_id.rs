//! A channel's id on the core contract.

use sha3::{Digest, Keccak256};

use super::contract::id_words;
use crate::model::channel::Channel;
use crate::model::identity::Identity;
use crate::model::shape::Shaped;

/// A channel's id: the keccak-256 of the ABI encoding of `(core, creator, asset, amount,
/// validUntil, validators, specHash)`.
pub fn compute(core: Identity, channel: &Channel) -> Shaped<String> {
    let words = id_words(core, channel)?;
    let hash = Keccak256::digest(words.as_flattened());
    Ok(format!("0x{}", hex::encode(hash)))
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
