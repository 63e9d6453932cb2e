//! The replies that tell what a sentry's operator has set.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::model::asset::Assets;
use crate::model::currency::Currency;
use crate::model::identity::Identity;
use crate::model::network_name::NetworkName;
use crate::model::time::{NamedZone, UnixMs};
use crate::model::url::HttpUrl;

/// The sentry's public limits and settings, under the names that the AdEx sentry uses. Times are in milliseconds.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[schemars(rename = "Limits")]
pub struct PublicLimits {
    #[serde(skip_deserializing)]
    pub minimal_deposit: Box<RawValue>,
    #[serde(default)]
    pub minimal_fee: Box<RawValue>,
    #[serde(skip_deserializing)]
    pub heartbeat_time: u128,
    #[serde(skip_deserializing)]
    pub max_channels: usize,
    #[serde(skip_deserializing)]
    pub channels_find_limit: usize,
    #[serde(skip_deserializing)]
    pub events_find_limit: usize,
    #[serde(skip_deserializing)]
    pub msgs_find_limit: usize,
    #[serde(skip_deserializing)]
    pub max_spec_size: usize,
    #[serde(skip_deserializing)]
    pub aggr_throttle: u128,
    #[serde(default)]
    pub ip_rate_limit: Value,
    #[serde(skip_deserializing)]
    pub creators_whitelist: Vec<Identity>,
    #[serde(skip_deserializing)]
    pub validators_whitelist: Vec<Identity>,
    #[serde(default)]
    pub token_address_whitelist: Vec<Identity>,
    #[serde(skip_deserializing)]
    pub spend_variables: bool,
    /// Whether the sentry can tell a visitor's country. An AdEx sentry does not say.
    #[schemars(with = "bool")]
    pub knows_countries: Option<bool>,
    /// Whether the sentry takes conversions and renewals, and enforces a campaign's sites. An AdEx sentry and an earlier
    /// Tollgate do not.
    #[serde(default)]
    pub supports_delivery: bool,
    pub ethereum_core_addr: Option<Identity>,
    #[serde(flatten)]
    pub assets: Assets,
    /// The terms of a closed network. An open one leaves this out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<NetworkTerms>,
}

/// What every account of a closed network may know of it.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct NetworkTerms {
    pub url: HttpUrl,
    pub currency: Currency,
    /// The zone in which the network's days begin.
    pub timezone: NamedZone,
}

/// A summary of every named list of networks.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct NetworkList {
    pub networks: Vec<NetworkSummary>,
}

/// A named list of networks, without its entries.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct NetworkSummary {
    pub name: NetworkName,
    /// The number of address ranges and AS numbers in the list, after overlapping ones are merged.
    pub size: i64,
    pub updated: UnixMs,
    /// The SHA-256 of the merged entries. The same list has the same digest on every sentry.
    pub digest: String,
}

impl PublicLimits {
    /// Returns the zone in which times are shown: a closed network's, or UTC.
    pub fn zone(&self) -> NamedZone {
        self.network
            .as_ref()
            .map(|network| network.timezone.clone())
            .unwrap_or_default()
    }
}
