//! The versions of the model's types that are stored in blobs.

use super::codec::{Version, Versioned};
use crate::model::click::Click;
use crate::model::receipt::Receipt;
use crate::model::tally::Tally;

impl Versioned<'_> for Tally {
    const VERSION: Version = 1;
}

impl Versioned<'_> for Click {
    const VERSION: Version = 1;
}

impl Versioned<'_> for Receipt {
    const VERSION: Version = 1;
}

#[cfg(test)]
mod tests {
    use crate::model::event::{Accepted, SkipReason, Skipped};
    use crate::model::receipt::{BodyHash, Receipt, ReceiptKey};
    use crate::model::tally::{Sum, Tally};
    use crate::model::time::UnixMs;
    use crate::model::window::{Window, WindowKey};
    use crate::store::{ChannelNo, WindowBatch, codec};
    use crate::testing::{assert_layout, numbered};

    #[test]
    fn a_tally_keeps_its_layout() {
        let mut tally = Tally::default();
        tally.add(
            "A",
            numbered(1),
            &Sum {
                count: 2,
                paid: 3.into(),
            },
        );
        assert_layout(
            &tally,
            1,
            &format!("01 0141 01 14{:040x} 02 080300000000000000", 1),
        );
    }

    #[test]
    fn a_receipt_keeps_its_layout() {
        let skipped = vec![Skipped {
            index: 5,
            reason: SkipReason::Targeting,
        }];
        let answer = Accepted {
            accepted: 4,
            skipped,
            is_replay: false,
        };
        let receipt = Receipt::new(
            ReceiptKey([0; 32]),
            BodyHash::of(b""),
            answer,
            UnixMs(-86_400_000 + 1),
        );
        let hash_of_nothing = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";
        assert_layout(
            &receipt,
            1,
            &format!("{:064} 02 {hash_of_nothing} 04 01 05 02", 0),
        );
    }

    #[test]
    fn windows_keep_their_layout_and_the_first_is_still_read() {
        let windows = vec![Window {
            key: WindowKey(1),
            expires: UnixMs(2),
        }];
        let owned = WindowBatch(vec![(Some(ChannelNo(3)), windows.clone())]);
        assert_layout(&owned, 2, "01 01 06 01 0100000000000000 04");
        let first = codec::pack_bytes(1, &hex::decode("01010000000000000004").unwrap());
        assert_eq!(
            codec::unpack::<WindowBatch>(&first).unwrap().0,
            [(None, windows)]
        );
    }
}
