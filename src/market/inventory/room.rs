//! Sharing `market.max_records`. Anyone can make a token, and the catalog is in memory.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::catalog::Catalog;
use crate::auth::Denied;
use crate::model::identity::Identity;
use crate::model::party::Party;
use crate::model::time::{DAY, UnixMs};
use crate::runtime::room::{Usage, fits};

const SETTING: &str = "market.max_records";
const NO_ROOM: Denied = Denied::Forbidden(
    "the market holds as many records as it may, or as your share of market.max_records allows",
);

/// Decides who may add a unit, a slot or a site.
pub struct RecordRoom {
    catalog: Arc<Catalog>,
    capacity: usize,
    /// What each party has added on this node, and when it last did. That joins the records of a
    /// stranger's many tokens.
    added: Mutex<HashMap<Party, (usize, UnixMs)>>,
}

impl RecordRoom {
    pub fn new(catalog: Arc<Catalog>, capacity: usize) -> Self {
        Self {
            catalog,
            capacity,
            added: Mutex::default(),
        }
    }

    /// Charges for one more record, before it is made.
    pub fn take(&self, uid: Identity, party: Party, now: UnixMs) -> Result<(), Denied> {
        if party == Party::Operator {
            return Ok(());
        }
        let mut added = self.added.lock();
        if added.len() >= self.capacity {
            // Only parties whose records failed or were deleted can make it this long.
            added.clear();
        }
        let (count, last) = added.get(&party).copied().unwrap_or_default();
        let lately = if now < last + DAY { count } else { 0 };
        let held = lately.max(self.catalog.count_of(uid));
        if !fits(self.capacity, self.catalog.count(), held, 1) {
            return Err(NO_ROOM);
        }
        added.insert(party, (lately + 1, now));
        Ok(())
    }

    pub fn usage(&self) -> Usage {
        let largest = self.catalog.largest_owner();
        Usage {
            setting: SETTING,
            capacity: self.capacity,
            used: self.catalog.count(),
            largest: largest.map(|(owner, count)| (owner.to_string(), count)),
        }
    }
}
