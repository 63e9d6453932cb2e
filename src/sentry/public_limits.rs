//! The public settings that `GET /cfg` returns.

use std::time::Duration;

use serde_json::value::RawValue;

use super::channels::CHANNELS_PER_PAGE;
use crate::config::Config;
use crate::ledger::log::PAGE_AGGREGATES;
use crate::model::amount::Amount;
use crate::model::message::MESSAGES_PER_PAGE;
use crate::model::reply::{NetworkTerms, PublicLimits};
use crate::model::rule::Limit;
use crate::model::spec::MAX_SPEC_BYTES;
use crate::model::time::MINUTE;

/// The heartbeat interval to assume if no worker is configured.
const WORKER_HEARTBEAT: Duration = MINUTE;

/// Returns the limits that these settings make public.
pub fn public_limits(config: &Config) -> PublicLimits {
    // The API has these amounts as JSON numbers. They are written digit for digit, so long ones lose no precision.
    let number = |amount: &Amount| RawValue::from_string(amount.to_string()).unwrap_or_default();
    let channels = &config.channels;
    PublicLimits {
        minimal_deposit: number(&channels.minimum_deposit),
        minimal_fee: number(&channels.minimum_fee),
        heartbeat_time: heartbeat_interval(config).as_millis(),
        max_channels: CHANNELS_PER_PAGE,
        channels_find_limit: CHANNELS_PER_PAGE,
        events_find_limit: PAGE_AGGREGATES,
        msgs_find_limit: MESSAGES_PER_PAGE,
        max_spec_size: MAX_SPEC_BYTES,
        aggr_throttle: config.log.seal_interval.as_millis(),
        ip_rate_limit: Limit::PerAddress(config.limits.default_timeframe).to_json(),
        creators_whitelist: channels.creators.clone(),
        validators_whitelist: channels.validators.clone(),
        token_address_whitelist: channels.assets.clone(),
        spend_variables: channels.spend_variables,
        knows_countries: Some(config.has_countries()),
        supports_delivery: true,
        assets: channels.known_assets.clone(),
        network: config.network.as_ref().map(|network| NetworkTerms {
            url: network.url.clone(),
            currency: network.currency,
            timezone: network.timezone.clone(),
        }),
        ethereum_core_addr: config.ethereum.as_ref().map(|chain| chain.core_address),
    }
}

/// Returns the time between the heartbeats of this sentry's own worker.
pub fn heartbeat_interval(config: &Config) -> Duration {
    config
        .worker
        .as_ref()
        .map_or(WORKER_HEARTBEAT, |worker| worker.heartbeat)
}
