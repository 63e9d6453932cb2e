//! The record that tells every node that a unit, a slot, a site or an image has been deleted.

use serde::{Deserialize, Serialize};

use super::media::{Image, ImageFile};
use crate::market::records::Record;
use crate::store::{Stored, Tx};

/// A removal replaces the one this many revisions before it, so that they cannot pile up. Nodes
/// follow five times a second, and are never that far behind.
const RING: i64 = 100_000;

/// What has been deleted.
#[derive(Serialize, Deserialize)]
pub struct Removal {
    pub kind: String,
    pub key: String,
}

impl Record for Removal {
    const KIND: &'static str = "removal";
}

impl Removal {
    /// Deletes the record, and leaves this in its place.
    pub fn carry_out(&self, tx: &mut Tx<'_>) -> Stored<()> {
        tx.remove_market_record(&self.kind, &self.key)?;
        if self.kind == Image::KIND {
            tx.remove_market_record(ImageFile::KIND, &self.key)?;
        }
        let place = tx.market_revision()? % RING;
        self.save(tx, &place.to_string())
    }
}
