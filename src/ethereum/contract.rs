//! Building calls to the core contract, for a wallet to send. Tollgate itself never sends a transaction.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sha2::Sha256;
use sha3::{Digest, Keccak256};

use super::word::{Word, word};
use crate::model::amount::Amount;
use crate::model::channel::Channel;
use crate::model::identity::Identity;
use crate::model::shape::Shaped;

const CHANNEL: &str = "(address,address,uint256,uint256,address[],bytes32)";
/// The contract's signature mode for an EIP-191 personal signature.
const GETH_MODE: u8 = 2;

/// A call to a contract.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Transaction {
    pub to: String,
    pub data: String,
}

/// A value in Ethereum's ABI.
enum Argument {
    Fixed(Word),
    /// A dynamically sized value. The head of the encoding holds an offset, and these words follow in the tail.
    Dynamic(Vec<Word>),
}

/// Builds the transaction that withdraws an earner's balance. Each signature is r‖s‖v.
pub fn withdraw(
    core: Identity,
    channel: &Channel,
    tree_root: Word,
    signatures: &[[u8; 65]],
    proof: &[Word],
    amount: &Amount,
) -> Shaped<Transaction> {
    let signature_words = signatures.iter().flat_map(|signature| {
        let mut mode = [0; 32];
        mode[0] = GETH_MODE;
        mode[1] = if signature[64] < 27 {
            signature[64] + 27
        } else {
            signature[64]
        };
        [mode, word(&signature[..32]), word(&signature[32..64])]
    });
    let arguments = [
        channel_tuple(channel)?,
        Argument::Fixed(tree_root),
        array(signatures.len(), signature_words),
        array(proof.len(), proof.iter().copied()),
        of_amount(amount),
    ];
    let name = format!("channelWithdraw({CHANNEL},bytes32,bytes32[3][],bytes32[],uint256)");
    Ok(call(core, &name, &arguments))
}

/// Builds the two transactions with which a creator locks a deposit: the ERC-20 approval, and then `channelOpen`.
pub fn open(core: Identity, channel: &Channel) -> Shaped<[Transaction; 2]> {
    let allowance = [of_address(core), of_amount(&channel.deposit)];
    let asset = channel.deposit_asset.identity;
    let name = format!("channelOpen({CHANNEL})");
    Ok([
        call(asset, "approve(address,uint256)", &allowance),
        call(core, &name, &[channel_tuple(channel)?]),
    ])
}

/// Builds the transaction with which the creator withdraws what is left of the deposit after the channel expires.
pub fn withdraw_expired(core: Identity, channel: &Channel) -> Shaped<Transaction> {
    let name = format!("channelWithdrawExpired({CHANNEL})");
    Ok(call(core, &name, &[channel_tuple(channel)?]))
}

/// Returns the ABI words that are hashed to give a channel's id.
pub(super) fn id_words(core: Identity, channel: &Channel) -> Shaped<Vec<Word>> {
    let mut fields = vec![of_address(core)];
    fields.extend(channel_fields(channel)?);
    Ok(encode(&fields))
}

fn channel_tuple(channel: &Channel) -> Shaped<Argument> {
    Ok(Argument::Dynamic(encode(&channel_fields(channel)?)))
}

fn channel_fields(channel: &Channel) -> Shaped<[Argument; 6]> {
    let validators = channel
        .spec
        .validators
        .iter()
        .map(|validator| word(validator.id.identity.as_bytes()));
    Ok([
        of_address(channel.creator.identity),
        of_address(channel.deposit_asset.identity),
        of_amount(&channel.deposit),
        Argument::Fixed(word(&channel.valid_until.seconds().max(0).to_be_bytes())),
        array(validators.len(), validators),
        Argument::Fixed(Sha256::digest(channel.canonical_spec()?).into()),
    ])
}

fn of_address(address: Identity) -> Argument {
    Argument::Fixed(word(address.as_bytes()))
}

fn of_amount(amount: &Amount) -> Argument {
    Argument::Fixed(word(&amount.as_big().to_bytes_be()))
}

fn array(length: usize, words: impl Iterator<Item = Word>) -> Argument {
    let mut array = vec![word(&length.to_be_bytes())];
    array.extend(words);
    Argument::Dynamic(array)
}

fn encode(arguments: &[Argument]) -> Vec<Word> {
    let mut head = Vec::new();
    let mut tail: Vec<Word> = Vec::new();
    for argument in arguments {
        match argument {
            Argument::Fixed(value) => head.push(*value),
            Argument::Dynamic(words) => {
                let offset = size_of::<Word>() * (arguments.len() + tail.len());
                head.push(word(&offset.to_be_bytes()));
                tail.extend(words);
            }
        }
    }
    [head, tail].concat()
}

fn call(to: Identity, function: &str, arguments: &[Argument]) -> Transaction {
    let selector = hex::encode(&Keccak256::digest(function)[..4]);
    let arguments = hex::encode(encode(arguments).as_flattened());
    Transaction {
        to: to.checksummed(),
        data: format!("0x{selector}{arguments}"),
    }
}
