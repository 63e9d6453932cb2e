//! The record of a slot's blocks. It is kept apart from the slot, which anyone may read in an open network.

use serde::{Deserialize, Serialize};

use crate::market::records::Record;
use crate::model::blocks::Blocks;

/// The blocks of the slot with this id.
#[derive(Serialize, Deserialize)]
pub struct SlotBlocks {
    pub slot: String,
    pub blocks: Blocks,
}

impl Record for SlotBlocks {
    const KIND: &'static str = "blocks";
}
