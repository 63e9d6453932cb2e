//! The records that the journal holds. A row is a sequence of records, and a request's records are
//! always in one row.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::model::amount::Amount;
use crate::model::click::{Click, ClickKey};
use crate::model::earner::EarnerKey;
use crate::model::identity::Identity;
use crate::model::payout::Payout;
use crate::model::receipt::Receipt;
use crate::model::time::UnixMs;
use crate::model::upload::{UploadBatch, UploadBatchV1};
use crate::model::window::Window;
use crate::store::Stored;
use crate::store::codec::{Input, Version, Versioned};

/// One entry in the journal. A new variant must go at the end. Any change to this type or to the types
/// in it, including a new variant, needs a new [`Versioned::VERSION`], or an older node would set the
/// row aside as damaged.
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
    /// Publishers that the channel had not paid before. This variant was added in version 2.
    Earners {
        channel: &'a str,
        keys: Cow<'a, [EarnerKey]>,
    },
    /// An [`Upload`](Self::Upload) as versions 3 and 4 wrote it.
    UploadV1 {
        channel: &'a str,
        expires: UnixMs,
        batch: UploadBatchV1,
    },
    /// A window that spans all channels. This variant was added in version 4.
    OperatorWindow(Window),
    /// The amount paid for events that got a filter's tag. This variant was added in version 4.
    Saving {
        channel: &'a str,
        at: UnixMs,
        publisher: Identity,
        sub_id: &'a str,
        tag: &'a str,
        paid: Amount,
    },
    /// The rows of a file that the request's events came from. This variant was added in version 5.
    Upload {
        channel: &'a str,
        expires: UnixMs,
        batch: UploadBatch,
    },
    /// The prices of a request that did not come from a visitor. This variant was added in version 6.
    Bulk {
        channel: &'a str,
        paid: Amount,
    },
    /// A paid click that had an id. This variant was added in version 6.
    Click {
        channel: &'a str,
        key: ClickKey,
        click: Box<Click>,
    },
    /// What the sale behind a conversion was worth to the advertiser, as the `paid` of a payout that nobody gets. This
    /// variant was added in version 6.
    Worth {
        channel: &'a str,
        at: UnixMs,
        country: &'a str,
        os: &'a str,
        #[serde(borrow)]
        sale: Payout<'a>,
    },
}

impl<'a> Record<'a> {
    /// Returns the id of the channel whose stored data or log this record changes, if any.
    pub fn changed_channel(&self) -> Option<&'a str> {
        match *self {
            Self::Payouts { channel, .. }
            | Self::Close { channel, .. }
            | Self::Earners { channel, .. }
            | Self::UploadV1 { channel, .. }
            | Self::Upload { channel, .. }
            | Self::Bulk { channel, .. }
            | Self::Click { channel, .. }
            | Self::UpdateTargeting { channel, .. } => Some(channel),
            Self::Probe(_)
            | Self::Window(_)
            | Self::Receipt(_)
            | Self::Outcome { .. }
            | Self::OperatorWindow(_)
            | Self::Worth { .. }
            | Self::Saving { .. } => None,
        }
    }
}

impl<'a> Versioned<'a> for Record<'a> {
    const VERSION: Version = 6;

    /// Reads an older record unchanged, since later versions have only added variants.
    fn upgrade(_: Version, input: &mut Input<'a>) -> Stored<Self> {
        input.take()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::tally::Sum;
    use crate::model::upload::{Fingerprint, KnownRow, Memo};
    use crate::model::window::WindowKey;
    use crate::testing::{assert_layout, numbered};

    #[test]
    fn records_keep_their_layout() {
        let channel = "a";
        let at = UnixMs(1);
        let publisher = numbered(1);
        let id = format!("14{:040x}", 1);
        let three = "080300000000000000";

        let payout = Payout {
            event_type: "d",
            publisher,
            ad_unit: "e",
            unit_type: "f",
            ad_slot: "g",
            hostname: "h".into(),
            sub_id: "i",
            sum: Sum {
                count: 2,
                paid: 3.into(),
            },
        };
        let payouts = Record::Payouts {
            channel,
            at,
            country: "b",
            os: "c",
            payouts: vec![payout].into(),
        };
        let close = Record::Close {
            channel,
            creator: publisher,
            deposit: 3.into(),
        };
        let update = Record::UpdateTargeting {
            channel,
            rules: "b",
        };
        let window = Record::Window(Window {
            key: WindowKey(1),
            expires: at,
        });
        let outcome = Record::Outcome {
            channel,
            at,
            publisher,
            sub_id: "b",
            outcome: "c",
            count: 2,
        };

        let payout = format!("0164 {id} 0165 0166 0167 0168 0169 02 {three}");
        assert_layout(&Record::Probe(b"a"), 6, "00 0161");
        assert_layout(&payouts, 6, &format!("01 0161 02 0162 0163 01 {payout}"));
        assert_layout(&close, 6, &format!("02 0161 {id} {three}"));
        assert_layout(&update, 6, "03 0161 0162");
        assert_layout(&window, 6, "04 0100000000000000 02");
        assert_layout(&outcome, 6, &format!("06 0161 02 {id} 0162 0163 02"));
        let spanning = Window {
            key: WindowKey(1),
            expires: at,
        };
        assert_layout(
            &Record::OperatorWindow(spanning),
            6,
            "09 0100000000000000 02",
        );
        let saving = Record::Saving {
            channel,
            at,
            publisher,
            sub_id: "b",
            tag: "c",
            paid: 3.into(),
        };
        assert_layout(&saving, 6, &format!("0a 0161 02 {id} 0162 0163 {three}"));
        assert_layout(
            &Record::Bulk {
                channel,
                paid: 3.into(),
            },
            6,
            &format!("0c 0161 {three}"),
        );
        let [ad_unit, unit_type, ad_slot, hostname, sub_id, country, os] =
            ["b", "c", "d", "e", "f", "g", "h"].map(str::to_owned);
        let click = Box::new(Click {
            at,
            publisher,
            ad_unit,
            unit_type,
            ad_slot,
            hostname,
            sub_id,
            country,
            os,
        });
        let clicked = format!("02 {id} 0162 0163 0164 0165 0166 0167 0168");
        assert_layout(&*click, 1, &clicked);
        let sum = Sum {
            count: 1,
            paid: 3.into(),
        };
        let worth = Record::Worth {
            channel,
            at,
            country: "i",
            os: "j",
            sale: click.payout("k", sum),
        };
        assert_layout(
            &worth,
            6,
            &format!("0e 0161 02 0169 016a 016b {id} 0162 0163 0164 0165 0166 01 {three}"),
        );
        let key = ClickKey([1; 16]);
        assert_layout(
            &Record::Click {
                channel,
                key,
                click,
            },
            6,
            &format!("0d 0161 {} {clicked}", "01".repeat(16)),
        );
        let keys = vec![EarnerKey(1)].into();
        assert_layout(&Record::Earners { channel, keys }, 6, "07 0161 01 01000000");
        let hash = Fingerprint([1; 16]);
        let first = || UploadBatchV1 {
            id: hash,
            number: 2,
            accepted: 3,
            skipped: 4,
            rows: vec![KnownRow(hash, 5, true)],
        };
        let start = format!("{0} 02 03 04 01 {0} 05 01", "01".repeat(16));
        let upload = Record::UploadV1 {
            channel,
            expires: at,
            batch: first(),
        };
        assert_layout(&upload, 6, &format!("08 0161 02 {start}"));
        let batch = UploadBatch {
            unpaid: vec![4],
            memo: Memo(vec![7]),
            ..first().into()
        };
        assert_layout(&batch, 2, &format!("{start} 0104 0107"));
        let upload = Record::Upload {
            channel,
            expires: at,
            batch,
        };
        assert_layout(&upload, 6, &format!("0b 0161 02 {start} 0104 0107"));
    }
}
