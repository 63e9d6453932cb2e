//! What a worker tells its own sentry after a catch-up.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::amount::Amount;
use super::time::IsoTime;

/// What a channel had spent by some point of its log, counting the events that a restore has lost.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct CaughtUp {
    /// The `created` of the last aggregate that `spent` covers.
    pub last_ev_aggr: IsoTime,
    /// The sum of the payouts, without a refund.
    pub spent: Amount,
    /// Whether the creator has had its refund.
    pub closed: bool,
}
