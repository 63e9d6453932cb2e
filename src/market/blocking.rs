//! Reading and changing what a publisher keeps out of a slot.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::error::MarketError;
use super::inventory::{Catalog, Item, Slot, SlotBlocks};
use super::records::{Record, Records};
use crate::accounts::Directory;
use crate::auth::{Admins, Denied};
use crate::model::account::{AccountKind, Line, OPERATOR};
use crate::model::blocks::{Blocks, BlocksChange, BlocksReply};
use crate::model::identity::Identity;

/// Keeps slots' blocks. Each change is visible in the catalog by the time that it returns.
pub struct Blocking {
    pub catalog: Arc<Catalog>,
    pub records: Arc<Records>,
    pub admins: Admins,
    /// The accounts, if the network is closed.
    pub directory: Option<Arc<Directory>>,
}

impl Blocking {
    pub async fn read(&self, slot: &str, uid: Identity) -> Result<BlocksReply, MarketError> {
        let slot = self.open(slot, uid).await?;
        Ok(self.reply(Blocks::clone(&self.catalog.blocks_of(&slot))))
    }

    pub async fn change(
        &self,
        slot: &str,
        uid: Identity,
        change: BlocksChange,
    ) -> Result<BlocksReply, MarketError> {
        let slot = self.open(slot, uid).await?.ipfs.clone();
        let directory = self.directory.clone();
        let changed = self.records.change(move |tx| {
            // The slot may have been deleted meanwhile.
            Item::<Slot>::find(tx, &slot)?.ok_or(MarketError::NotFound("slot"))?;
            let stored = SlotBlocks::find(tx, &slot)?;
            let mut record = stored.unwrap_or(SlotBlocks {
                slot,
                blocks: Blocks::default(),
            });
            change.apply(&mut record.blocks, |name| {
                advertiser_named(directory.as_deref(), name)
            })?;
            record.save(tx, &record.slot)?;
            Ok(record.blocks)
        });
        let blocks = changed.await?;
        self.catalog.follow_store().await?;
        Ok(self.reply(blocks))
    }

    async fn open(&self, slot: &str, uid: Identity) -> Result<Arc<Item<Slot>>, MarketError> {
        // Another node may have made the slot a moment ago.
        self.catalog.follow_store().await?;
        let slot = self.catalog.item::<Slot>(slot)?;
        if !self.admins.acts_as(uid, slot.owner.identity) {
            return Err(Denied::Forbidden("a slot's blocks are for its owner").into());
        }
        Ok(slot)
    }

    fn reply(&self, blocks: Blocks) -> BlocksReply {
        let mut names = BTreeMap::new();
        if let Some(directory) = &self.directory {
            // A publisher must not learn another publisher's name from its id.
            let is_advertiser = |id: &&Identity| {
                directory
                    .account(**id)
                    .is_none_or(|account| account.kind == AccountKind::Advertiser)
            };
            let advertisers = blocks.advertisers.iter().filter(is_advertiser);
            names.extend(advertisers.filter_map(|id| Some((*id, directory.name_of(*id)?))));
        }
        BlocksReply { blocks, names }
    }
}

fn advertiser_named(directory: Option<&Directory>, name: &Line) -> Result<Identity, String> {
    if let Ok(id) = name.folded().parse() {
        return Ok(id);
    }
    let Some(directory) = directory else {
        return Err(format!("has {name:.60}, which is not an id such as 0x12…"));
    };
    match directory.find(name) {
        _ if name.folded() == OPERATOR => Ok(directory.operator),
        Some(account) if account.kind == AccountKind::Advertiser => Ok(account.id),
        _ => Err(format!(
            "has {name:.60}, which is no advertiser's name or id"
        )),
    }
}
