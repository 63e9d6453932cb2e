//! The hash of a channel's balances that its validators sign.

use sha3::{Digest, Keccak256};

use super::word::{Word, word};
use crate::model::amount::Amount;
use crate::model::channel::ChannelId;
use crate::model::hex_digits;
use crate::model::identity::Identity;

/// A Merkle tree of balances.
pub struct Tree {
    /// The layers of the tree, from the sorted leaves up to the root.
    layers: Vec<Vec<Word>>,
}

impl Tree {
    pub fn new<'a>(balances: impl IntoIterator<Item = (Identity, &'a Amount)>) -> Self {
        let mut layer: Vec<Word> = balances
            .into_iter()
            .map(|(earner, amount)| leaf(earner, amount))
            .collect();
        layer.sort_unstable();
        layer.dedup();
        let mut layers = Vec::new();
        while layer.len() > 1 {
            // The last node of a layer of odd length has no sibling, and moves up unchanged.
            let above = layer
                .chunks(2)
                .filter_map(|pair| pair.iter().copied().reduce(parent))
                .collect();
            layers.push(std::mem::replace(&mut layer, above));
        }
        layers.push(layer);
        Self { layers }
    }

    pub fn root(&self) -> Word {
        self.layers
            .last()
            .and_then(|top| top.first().copied())
            .unwrap_or_default()
    }

    /// Returns the Merkle proof of a balance, as sibling hashes from the leaf upwards, or `None` if it is not in the
    /// tree.
    pub fn proof(&self, earner: Identity, amount: &Amount) -> Option<Vec<Word>> {
        let leaves = self.layers.first()?;
        let index = leaves.binary_search(&leaf(earner, amount)).ok()?;
        let siblings = self
            .layers
            .iter()
            .enumerate()
            .filter_map(|(height, layer)| layer.get((index >> height) ^ 1));
        Some(siblings.copied().collect())
    }
}

/// Computes the Merkle root from a balance and its proof.
pub fn root_by_proof(earner: Identity, amount: &Amount, proof: &[Word]) -> Word {
    proof.iter().copied().fold(leaf(earner, amount), parent)
}

/// Returns the state root that validators sign: the hash of the channel's id and the Merkle root of its balances.
pub fn state_root(channel: &ChannelId, tree_root: Word) -> Word {
    let on_chain = channel
        .as_str()
        .strip_prefix("0x")
        .and_then(hex_digits::decode);
    let id = on_chain.unwrap_or_else(|| Keccak256::digest(channel.as_str()).into());
    hash(id, tree_root)
}

fn leaf(earner: Identity, amount: &Amount) -> Word {
    hash(
        word(earner.as_bytes()),
        word(&amount.as_big().to_bytes_be()),
    )
}

fn parent(one: Word, other: Word) -> Word {
    hash(one.min(other), one.max(other))
}

fn hash(first: Word, second: Word) -> Word {
    Keccak256::digest([first, second].as_flattened()).into()
}

/// Reads hex digits, with or without `0x`.
pub fn from_hex<T: hex::FromHex>(text: &str) -> Option<T> {
    hex_digits::decode(text.strip_prefix("0x").unwrap_or(text))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{id, vectors};

    #[test]
    fn hex_may_have_one_prefix_in_lower_case() {
        let read = ["aB", "0xaB", "0XaB", "0x0xaB"].map(from_hex::<[u8; 1]>);
        assert_eq!(read, [Some([0xab]), Some([0xab]), None, None]);
    }

    #[test]
    fn roots_are_those_of_adex_protocol_eth() {
        for vector in vectors("state-roots.jsonl") {
            let balances = vector["balances"].as_object().unwrap().iter();
            let balances: Vec<(Identity, Amount)> = balances
                .map(|(earner, amount)| (id(earner), amount.as_str().unwrap().parse().unwrap()))
                .collect();
            let channel = vector["channel"].as_str().unwrap().parse().unwrap();
            let tree = Tree::new(balances.iter().map(|(earner, amount)| (*earner, amount)));
            for (earner, amount) in &balances {
                assert_eq!(
                    root_by_proof(*earner, amount, &tree.proof(*earner, amount).unwrap()),
                    tree.root()
                );
            }
            let root = state_root(&channel, tree.root());
            assert_eq!(
                hex::encode(root),
                vector["stateRoot"],
                "{} balances",
                balances.len()
            );
        }
    }
}
