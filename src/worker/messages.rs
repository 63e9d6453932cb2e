//! The messages that a worker writes, and posting them.

use anyhow::{Context, Result};
use bytes::Bytes;
use indexmap::IndexMap;
use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};

use super::errors::is_too_large;
use super::verdict::Reason;
use crate::client::ChannelClient;
use crate::ethereum::signature::EthereumKey;
use crate::ethereum::word::Word;
use crate::model::balances::Balances;
use crate::model::message::adex_earners;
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

/// Returns the request body that posts one message.
pub fn body_of(message: &impl Serialize) -> Result<Bytes> {
    #[derive(Serialize)]
    struct Body<T> {
        messages: [T; 1],
    }
    let messages = [message];
    Ok(serde_json::to_vec(&Body { messages })?.into())
}

/// Posts a body of messages, as [`ChannelClient::post`] does, and explains a refusal for its size.
pub async fn post(sentry: &ChannelClient<'_>, body: Bytes, follows: Option<&str>) -> Result<()> {
    let bytes = body.len();
    let posted = sentry.post(body, follows).await;
    let posted = posted.map_err(anyhow::Error::from);
    if posted.as_ref().is_err_and(is_too_large) {
        return posted.context(format!(
            "a message of {bytes} bytes is too large for that sentry. An AdEx sentry takes 100 kB, so there this \
             channel is no longer signed once it has about {} earners: close it before that",
            adex_earners(&sentry.channel.deposit)
        ));
    }
    posted
}

/// Returns the request body of a `RejectState`, which is the leader's message with another type and a reason.
pub fn rejection_of(state: &RawValue, reason: Reason) -> Result<Bytes> {
    let mut fields: IndexMap<String, Box<RawValue>> = serde_json::from_str(state.get())?;
    fields.insert("type".to_owned(), to_raw_value("RejectState")?);
    fields.insert("reason".to_owned(), to_raw_value(reason.name())?);
    // A sentry would read a copied `exhausted` flag as the follower's own statement, and stop the channel.
    if let Some(exhausted) = fields.get_mut("exhausted") {
        *exhausted = to_raw_value(&false)?;
    }
    body_of(&fields)
}

/// Signs a state root, and returns the signature as hex with `0x`, which is its form in messages.
pub fn sign(key: &EthereumKey, root: &Word) -> String {
    format!("0x{}", hex::encode(key.sign(root)))
}
