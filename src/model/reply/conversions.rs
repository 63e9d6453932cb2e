//! The replies about conversions.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What an advertiser's server needs to report a channel's conversions to one validator.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Postback {
    /// The `key` of `/channel/{id}/conversions`, which can do nothing else.
    pub key: String,
}

/// The answer to the report of a sale.
#[derive(Serialize, JsonSchema)]
pub struct Converted {
    pub success: bool,
    /// Whether this request has recorded a conversion. It is false if the click already had one.
    pub recorded: bool,
}
