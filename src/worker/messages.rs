//! The messages that a worker writes, and the little that it reads of any message.

use anyhow::Result;
use bytes::Bytes;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};

use super::verdict::Reason;
use crate::ethereum::signature::EthereumKey;
use crate::ethereum::word::Word;
use crate::model::balances::Balances;
use crate::model::message::MessageKind;
use crate::model::time::IsoTime;

/// A message to be posted.
#[derive(Serialize)]
#[serde(tag = "type", rename_all_fields = "camelCase")]
pub enum Outgoing<'a> {
    Accounting {
        last_ev_aggr: IsoTime,
        balances_before_fees: &'a Balances,
        balances: &'a Balances,
    },
    NewState {
        balances: &'a Balances,
        state_root: &'a str,
        signature: String,
        exhausted: bool,
    },
    ApproveState {
        state_root: &'a str,
        signature: String,
        is_healthy: bool,
        exhausted: bool,
    },
    Heartbeat {
        timestamp: IsoTime,
        state_root: String,
        signature: String,
    },
}

/// A message without its balances.
#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Outline {
    #[serde(rename = "type")]
    pub kind: String,
    pub state_root: String,
    pub is_healthy: Option<bool>,
    pub reason: Option<String>,
    pub timestamp: Option<IsoTime>,
}

impl Outline {
    pub fn is_rejection(&self) -> bool {
        self.kind == MessageKind::RejectState.name()
    }
}

/// The body of a post of one message.
pub fn body_of(message: &impl Serialize) -> Result<Bytes> {
    #[derive(Serialize)]
    struct Body<T> {
        messages: [T; 1],
    }
    Ok(serde_json::to_vec(&Body {
        messages: [message],
    })?
    .into())
}

/// The body of a `RejectState`: the leader's message, with another type and a reason.
pub fn rejection_of(state: &RawValue, reason: Reason) -> Result<Bytes> {
    let mut fields: IndexMap<String, Box<RawValue>> = serde_json::from_str(state.get())?;
    fields.insert("type".to_owned(), to_raw_value("RejectState")?);
    fields.insert("reason".to_owned(), to_raw_value(reason.name())?);
    // A sentry would take it for the follower's word, and stop the channel.
    if let Some(exhausted) = fields.get_mut("exhausted") {
        *exhausted = to_raw_value(&false)?;
    }
    body_of(&fields)
}

/// A root's signature, as messages hold it.
pub fn sign(key: &EthereumKey, root: &Word) -> String {
    format!("0x{}", hex::encode(key.sign(root)))
}
