//! The hash of a channel's balances that its validators sign.

use std::collections::BTreeSet;

use sha3::{Digest, Keccak256};

use super::channel_id::{Word, word};
use crate::model::amount::Amount;
use crate::model::identity::Identity;

/// The root of a Merkle tree of the balances, hashed with the channel's id.
pub fn compute<'a>(
    channel_id: Word,
    balances: impl IntoIterator<Item = (Identity, &'a Amount)>,
) -> Word {
    let leaf = |(earner, amount): (Identity, &Amount)| {
        hash(
            word(earner.as_bytes()),
            word(&amount.as_big().to_bytes_be()),
        )
    };
    let leaves: BTreeSet<Word> = balances.into_iter().map(leaf).collect();
    let mut layer = Vec::from_iter(leaves);
    while layer.len() > 1 {
        // An odd node has nothing to be reduced with, and is carried up.
        let parent = |pair: &[Word]| {
            pair.iter()
                .copied()
                .reduce(|one, other| hash(one.min(other), one.max(other)))
        };
        layer = layer.chunks(2).filter_map(parent).collect();
    }
    hash(channel_id, layer.pop().unwrap_or_default())
}

fn hash(first: Word, second: Word) -> Word {
    Keccak256::new()
        .chain_update(first)
        .chain_update(second)
        .finalize()
        .into()
}

/// Reads hex digits, with or without `0x`.
pub fn from_hex<T: hex::FromHex>(text: &str) -> Option<T> {
    T::from_hex(text.strip_prefix("0x").unwrap_or(text)).ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{id, vectors};

    #[test]
    fn roots_are_those_of_adex_protocol_eth() {
        for vector in vectors("state-roots.jsonl") {
            let balances = vector["balances"].as_object().unwrap().iter();
            let balances: Vec<(Identity, Amount)> = balances
                .map(|(earner, amount)| (id(earner), amount.as_str().unwrap().parse().unwrap()))
                .collect();
            let channel = from_hex(vector["channel"].as_str().unwrap()).unwrap();
            let root = compute(
                channel,
                balances.iter().map(|(earner, amount)| (*earner, amount)),
            );
            assert_eq!(
                hex::encode(root),
                vector["stateRoot"],
                "{} balances",
                balances.len()
            );
        }
    }
}
