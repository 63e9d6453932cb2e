//! The totals that a worker sends to its own sentry after catching up with an approved state.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::amount::Amount;
use super::time::IsoTime;

/// A channel's spend up to some point in its log, including events that were lost when a backup was restored.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct CaughtUp {
    /// The `created` time of the last aggregate that `spent` covers.
    pub last_ev_aggr: IsoTime,
    /// The sum of the payouts, not counting the refund to the creator.
    pub spent: Amount,
    /// Whether the channel was closed and the rest of its deposit refunded to the creator.
    pub closed: bool,
}
