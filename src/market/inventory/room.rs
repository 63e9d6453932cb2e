//! Sharing `market.max_records` and `market.max_media_bytes` among callers. Anyone can make a token, so a limit for
//! each owner would not be enough.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::catalog::Catalog;
use crate::auth::Denied;
use crate::config::MarketSettings;
use crate::model::identity::Identity;
use crate::model::party::Party;
use crate::model::time::{DAY, UnixMs};
use crate::runtime::room::{Usage, fits};

const NO_ROOM: Denied = Denied::Forbidden(
    "the market holds as many records as it may, or as your share of market.max_records allows",
);
const NO_MEDIA_ROOM: Denied = Denied::Forbidden(
    "the market holds as many images as it may, or as your share of market.max_media_bytes allows",
);
const MAX_PARTIES: usize = 100_000;

/// Decides who may add a unit, a slot, a site or an image.
pub struct RecordRoom {
    catalog: Arc<Catalog>,
    records: Quota,
    media_bytes: Quota,
}

/// One of the two limits, with what each party has recently added.
struct Quota {
    setting: &'static str,
    capacity: usize,
    /// How much each party has added through this node, and when it last added anything. This counts a stranger's
    /// records together, however many tokens the stranger uses.
    added: Mutex<HashMap<Party, (usize, UnixMs)>>,
}

/// How much of a limit is used, by all owners together and by one owner.
struct Held {
    by_all: usize,
    by_owner: usize,
}

impl RecordRoom {
    pub fn new(catalog: Arc<Catalog>, settings: &MarketSettings) -> Self {
        let quota = |setting, capacity| Quota {
            setting,
            capacity,
            added: Mutex::default(),
        };
        Self {
            catalog,
            records: quota("market.max_records", settings.max_records),
            media_bytes: quota("market.max_media_bytes", settings.max_media_bytes),
        }
    }

    /// Charges the caller for a record that is about to be created. Fails if the caller's share has no room for it.
    pub fn take(&self, uid: Identity, party: Party, now: UnixMs) -> Result<(), Denied> {
        let held = Held {
            by_all: self.catalog.count(),
            by_owner: self.catalog.count_of(uid),
        };
        if !self.records.take(party, &held, 1, now) {
            return Err(NO_ROOM);
        }
        Ok(())
    }

    /// Charges the caller for a new image, both for its bytes and as one record. Fails if either share has no room.
    pub fn take_for_image(
        &self,
        uid: Identity,
        party: Party,
        bytes: usize,
        now: UnixMs,
    ) -> Result<(), Denied> {
        let held = Held {
            by_all: self.catalog.image_bytes(),
            by_owner: self.catalog.image_bytes_of(uid),
        };
        if !self.media_bytes.take(party, &held, bytes, now) {
            return Err(NO_MEDIA_ROOM);
        }
        self.take(uid, party, now)
    }

    pub fn usage(&self) -> Vec<Usage> {
        let catalog = &self.catalog;
        vec![
            self.records.usage(catalog.count(), catalog.largest_owner()),
            self.media_bytes
                .usage(catalog.image_bytes(), catalog.largest_image_owner()),
        ]
    }
}

impl Quota {
    /// Charges the party for `more` if that fits in its share, and returns whether it did.
    fn take(&self, party: Party, held: &Held, more: usize, now: UnixMs) -> bool {
        if party == Party::Operator {
            return true;
        }
        let mut added = self.added.lock();
        if added.len() >= MAX_PARTIES {
            added.clear();
        }
        let (amount, last) = added.get(&party).copied().unwrap_or_default();
        let lately = if now < last + DAY { amount } else { 0 };
        if !fits(self.capacity, held.by_all, lately.max(held.by_owner), more) {
            return false;
        }
        added.insert(party, (lately + more, now));
        true
    }

    fn usage(&self, used: usize, largest: Option<(Identity, usize)>) -> Usage {
        Usage {
            setting: self.setting,
            capacity: self.capacity,
            used,
            largest: largest.map(|(owner, amount)| (owner.to_string(), amount)),
        }
    }
}
