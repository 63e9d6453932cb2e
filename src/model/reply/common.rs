//! The replies that belong to no one group of routes.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use crate::model::event::Skipped;
use crate::model::identity::Spelled;
use crate::model::url::HttpUrl;

/// The reply to a request that was accepted. Any warnings point out likely mistakes in what was sent.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Taken")]
pub struct Confirmation {
    #[serde(default)]
    pub success: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// The body of an error reply.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct RefusalBody {
    #[serde(default)]
    pub success: bool,
    #[serde(default)]
    pub status_code: u16,
    pub message: String,
    #[serde(default)]
    pub reason: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[serde(default, deserialize_with = "if_tollgates")]
    pub validation: Option<Validation>,
}

/// Reads a refusal's `validation`, unless it has another shape, as an AdEx sentry's may.
fn if_tollgates<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Validation>, D::Error> {
    Ok(Validation::deserialize(Value::deserialize(input)?).ok())
}

/// The field of the body or query that failed validation.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Validation {
    #[serde(skip_deserializing)]
    pub source: &'static str,
    pub keys: [String; 1],
}

/// The service's identity and public key.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "SentryIdentity")]
pub struct ServiceIdentity {
    pub identity: Spelled,
    /// The service's Ed25519 public key, in hex.
    pub public_key: String,
    /// The public URL of a closed network, whose market is under `/market`. An open network leaves this out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network_url: Option<HttpUrl>,
}

/// The reply to events that are on disk.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Submitted {
    #[schemars(with = "bool")]
    pub success: Option<bool>,
    /// The number of events that were paid. An AdEx sentry leaves out this and `skipped`.
    #[schemars(with = "usize")]
    pub accepted: Option<usize>,
    #[serde(default)]
    pub skipped: Vec<Skipped>,
    /// The ticket of an impression, on a channel whose clicks need an impression. The click may send it back.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ticket: Option<String>,
}
