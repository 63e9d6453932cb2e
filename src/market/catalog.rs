//! Units, slots and sites in memory, following the store.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::Market;
use super::campaigns::Campaign;
use super::inventory::{Item, Kind, Slot, Unit};
use super::records::Record;
use super::sites::{Hostname, Site};
use crate::http::error::ApiError;
use crate::model::identity::Identity;
use crate::model::time::UnixMs;
use crate::store::{Access, MarketRecord, Stored, Tx};

const RECORDS_PER_READ: usize = 500;
/// A node that is further behind catches up at its next turn.
const MAX_READS_PER_TURN: usize = 1_000;

#[derive(Default)]
pub struct Catalog {
    /// Of the last record that it holds.
    pub revision: i64,
    pub units: Shelf<Unit>,
    pub slots: Shelf<Slot>,
    pub sites: HashMap<Hostname, Arc<Site>>,
}

pub struct Shelf<K> {
    by_id: HashMap<String, Arc<Item<K>>>,
    by_owner: BTreeMap<(Identity, UnixMs, String), Arc<Item<K>>>,
}

impl<K> Default for Shelf<K> {
    fn default() -> Self {
        Self {
            by_id: HashMap::new(),
            by_owner: BTreeMap::new(),
        }
    }
}

impl<K: Kind> Shelf<K> {
    pub fn get(&self, id: &str) -> Result<Arc<Item<K>>, ApiError> {
        self.by_id
            .get(id)
            .cloned()
            .ok_or(ApiError::NotFound(K::NAME))
    }

    /// By owner, and then oldest first.
    pub fn list(&self, owner: Option<Identity>) -> impl Iterator<Item = &Arc<Item<K>>> {
        let from_first = self
            .by_owner
            .range((owner.unwrap_or_default(), UnixMs::MIN, String::new())..);
        from_first
            .take_while(move |(key, _)| owner.is_none_or(|owner| key.0 == owner))
            .map(|(_, item)| item)
    }

    fn put(&mut self, json: &str) -> Stored<()> {
        let item = Arc::new(Item::<K>::from_json(json)?);
        self.by_owner.insert(
            (item.owner.identity, item.created, item.ipfs.clone()),
            Arc::clone(&item),
        );
        self.by_id.insert(item.ipfs.clone(), item);
        Ok(())
    }
}

/// Each node polls for campaigns itself, so their records are read only at the start.
fn changes_after(tx: &mut Tx<'_>, revision: i64) -> Stored<Vec<MarketRecord>> {
    tx.market_records_after(revision, Campaign::KIND, RECORDS_PER_READ)
}

impl Catalog {
    pub fn load(tx: &mut Tx<'_>) -> Stored<Self> {
        let mut catalog = Self::default();
        while catalog.apply(&changes_after(tx, catalog.revision)?)? {}
        Ok(catalog)
    }

    /// Returns whether there may be more. Changes that it already holds are skipped.
    fn apply(&mut self, changes: &[MarketRecord]) -> Stored<bool> {
        let held = self.revision;
        for MarketRecord {
            kind,
            revision,
            json,
        } in changes.iter().filter(|change| change.revision > held)
        {
            match kind.as_str() {
                Unit::NAME => self.units.put(json)?,
                Slot::NAME => self.slots.put(json)?,
                Site::KIND => {
                    let site = Site::from_json(json)?;
                    self.sites
                        .insert(site.address.hostname.clone(), Arc::new(site));
                }
                _ => {}
            }
            self.revision = *revision;
        }
        Ok(changes.len() == RECORDS_PER_READ)
    }
}

impl Market {
    /// Brings the catalog up to all that was committed before the call.
    pub(super) async fn follow_store(&self) -> Result<(), ApiError> {
        for _ in 0..MAX_READS_PER_TURN {
            let revision = self.catalog.read().revision;
            let changes = self
                .records
                .transact(Access::Read, move |tx| changes_after(tx, revision))
                .await;
            let has_more = changes.and_then(|changes| self.catalog.write().apply(&changes));
            self.store_health.note(&has_more);
            if !has_more? {
                break;
            }
        }
        Ok(())
    }

    /// Anyone can make a token, and the catalog is in memory, so it has a limit.
    pub(super) fn check_room(&self, uid: Identity) -> Result<(), ApiError> {
        let Catalog {
            units,
            slots,
            sites,
            ..
        } = &*self.catalog.read();
        let has_room =
            units.by_id.len() + slots.by_id.len() + sites.len() < self.config.market.max_records;
        (has_room || self.is_admin(uid))
            .then_some(())
            .ok_or(ApiError::Denied(crate::auth::Denied::Forbidden(
                "the market holds as many records as it may",
            )))
    }
}
