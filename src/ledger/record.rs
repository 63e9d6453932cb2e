//! What the journal holds. A row is a run of records, and a request's records are always in one row.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::model::amount::Amount;
use crate::model::identity::Identity;
use crate::model::payout::Payout;
use crate::model::receipt::Receipt;
use crate::model::time::UnixMs;
use crate::model::window::Window;

/// Stored by position: a released variant never changes, and new ones go at the end.
#[derive(Debug, Serialize, Deserialize)]
pub enum Record<'a> {
    /// Filler, written to learn whether the disk takes writes again.
    Probe(&'a [u8]),
    Payouts {
        channel: &'a str,
        at: UnixMs,
        country: &'a str,
        os: &'a str,
        #[serde(borrow)]
        payouts: Cow<'a, [Payout<'a>]>,
    },
    Close {
        channel: &'a str,
        creator: Identity,
        deposit: Amount,
    },
    UpdateTargeting {
        channel: &'a str,
        rules: &'a str,
    },
    Window(Window),
    Receipt(Cow<'a, Receipt>),
    /// Events that were refused, skipped or tagged.
    Outcome {
        channel: &'a str,
        at: UnixMs,
        publisher: Identity,
        sub_id: &'a str,
        outcome: &'a str,
        count: u64,
    },
}
