//! The record that tells every node that a unit, a slot, a site or an image has been deleted.

use serde::{Deserialize, Serialize};

use super::item::ItemKind;
use super::kinds::Slot;
use super::media::{Image, ImageFile};
use super::slot_blocks::SlotBlocks;
use crate::market::records::Record;
use crate::store::{Stored, Tx};

/// The number of keys that removals are stored under. A removal overwrites one that is a multiple of this many
/// revisions older, so that removals cannot pile up. Nodes read the store five times a second, and are never that far
/// behind.
const RING: i64 = 100_000;

/// The kind and the key of a record that has been deleted.
#[derive(Serialize, Deserialize)]
pub struct Removal {
    pub kind: String,
    pub key: String,
}

impl Record for Removal {
    const KIND: &'static str = "removal";
}

impl Removal {
    /// Deletes the record, and stores this removal so that other nodes learn of it.
    pub fn carry_out(&self, tx: &mut Tx<'_>) -> Stored<()> {
        tx.remove_market_record(&self.kind, &self.key)?;
        if self.kind == Image::KIND {
            tx.remove_market_record(ImageFile::KIND, &self.key)?;
        }
        if self.kind == Slot::NAME {
            tx.remove_market_record(SlotBlocks::KIND, &self.key)?;
        }
        let place = tx.market_revision()? % RING;
        self.save(tx, &place.to_string())
    }
}
