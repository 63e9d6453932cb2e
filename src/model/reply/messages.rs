//! The replies that hold validators' messages.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::model::time::IsoTime;

/// A validator message, with its sender and the time at which the sentry received it.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Envelope<M = Box<RawValue>> {
    #[serde(default)]
    pub from: String,
    #[serde(default)]
    pub received: IsoTime,
    pub msg: M,
}

impl Envelope {
    /// Removes the balances from the message, because they can run to megabytes.
    pub fn shorten(&mut self) {
        let Ok(mut fields) = serde_json::from_str::<IndexMap<String, &RawValue>>(self.msg.get())
        else {
            return;
        };
        fields.retain(|name, _| !name.starts_with("balances"));
        if let Ok(short) = serde_json::value::to_raw_value(&fields) {
            self.msg = short;
        }
    }
}

/// Validators' messages, newest first.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "Messages")]
pub struct MessageList<M = Box<RawValue>> {
    pub validator_messages: Vec<Envelope<M>>,
}

/// The latest state that both validators have signed, and their latest heartbeats if asked for.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct LastApproved {
    pub last_approved: Option<ApprovedPair>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub heartbeats: Option<Vec<Envelope>>,
}

/// A state with its approval. A client must verify their signatures, because either may be forged.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "ApprovedState")]
pub struct ApprovedPair {
    pub new_state: Envelope,
    pub approve_state: Envelope,
}
