//! The in-memory copy of the stored units, slots, sites and images.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use parking_lot::RwLock;

use super::item::{Item, ItemKind};
use super::kinds::{Slot, Unit};
use super::media::{Image, ImageFile, Images};
use super::removal::Removal;
use super::slot_blocks::SlotBlocks;
use crate::market::campaigns::{Campaign, OfferedPlan};
use crate::market::error::MarketError;
use crate::market::records::{Record, Records};
use crate::market::sites::Site;
use crate::model::blocks::Blocks;
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;
use crate::model::plan::Plan;
use crate::model::site::Hostname;
use crate::model::time::UnixMs;
use crate::runtime::health::Health;
use crate::runtime::set_aside::SetAside;
use crate::store::{MarketRecord, Stored, Tx};

const RECORDS_PER_READ: usize = 500;
/// The most reads in one call of `follow_store`. A node that is further behind continues in the next call.
const MAX_READS_PER_FOLLOW: usize = 1_000;

/// Every unit, slot, site, image and plan, in memory. The catalog changes only by reading the store's changes.
pub struct Catalog {
    contents: RwLock<Contents>,
    records: Arc<Records>,
    store_health: Health,
    set_aside: SetAside,
}

/// What a catalog holds.
#[derive(Default)]
pub struct Contents {
    /// The revision of the last record that was applied.
    revision: i64,
    units: Index<Unit>,
    slots: Index<Slot>,
    sites: HashMap<Hostname, Arc<Site>>,
    images: Images,
    blocks: HashMap<String, Arc<Blocks>>,
    plans: HashMap<ChannelId, Arc<OfferedPlan>>,
}

/// The units or the slots, indexed by id and by owner.
pub struct Index<K> {
    by_id: HashMap<String, Arc<Item<K>>>,
    by_owner: BTreeMap<(Identity, UnixMs, String), Arc<Item<K>>>,
    counts: HashMap<Identity, usize>,
}

/// A kind of item that the catalog has an index of.
pub trait Indexed: ItemKind {
    fn index(contents: &Contents) -> &Index<Self>;
}

/// The facts about a slot that come from its site.
#[derive(Default)]
pub struct SlotSite {
    pub hostname: Option<Hostname>,
    pub accepted_referrers: Vec<String>,
    pub categories: Vec<String>,
}

impl Catalog {
    /// Loads every unit, slot, site and image from the store.
    pub fn load(tx: &mut Tx<'_>, records: Arc<Records>, set_aside: SetAside) -> Stored<Self> {
        let mut contents = Contents::default();
        while contents.apply(&changes_after(tx, contents.revision)?, &set_aside) {}
        Ok(Self {
            contents: contents.into(),
            records,
            set_aside,
            store_health: Health::new("the store"),
        })
    }

    /// Applies every change that was committed to the store before this call.
    pub async fn follow_store(&self) -> Result<(), MarketError> {
        for _ in 0..MAX_READS_PER_FOLLOW {
            let has_more = self.read_changes().await;
            self.store_health.note(&has_more);
            if !has_more? {
                break;
            }
        }
        Ok(())
    }

    /// Whether the last attempt to read the store's changes succeeded.
    pub fn is_current(&self) -> bool {
        self.store_health.is_good()
    }

    /// Returns a number that rises with every change to the catalog.
    pub fn revision(&self) -> i64 {
        self.contents.read().revision
    }

    /// The number of units, slots, sites and images together.
    pub fn count(&self) -> usize {
        let contents = self.contents.read();
        contents.units.by_id.len()
            + contents.slots.by_id.len()
            + contents.sites.len()
            + contents.images.count()
    }

    /// The number of an owner's units and slots.
    pub fn count_of(&self, owner: Identity) -> usize {
        self.contents.read().count_of(owner)
    }

    /// Returns the owner that has the most units and slots, with how many it has.
    pub fn largest_owner(&self) -> Option<(Identity, usize)> {
        let contents = self.contents.read();
        let owners = contents
            .units
            .counts
            .keys()
            .chain(contents.slots.counts.keys());
        owners
            .map(|owner| (*owner, contents.count_of(*owner)))
            .max_by_key(|(_, count)| *count)
    }

    pub fn item<K: Indexed>(&self, id: &str) -> Result<Arc<Item<K>>, MarketError> {
        let found = K::index(&self.contents.read()).by_id.get(id).cloned();
        found.ok_or(MarketError::NotFound(K::NAME))
    }

    /// Returns a page of one owner's items, or of everyone's if `owner` is `None`. They are sorted by owner, and then
    /// oldest first.
    pub fn items<K: Indexed>(
        &self,
        owner: Option<Identity>,
        skip: usize,
        limit: usize,
    ) -> Vec<Arc<Item<K>>> {
        let contents = self.contents.read();
        let first = (owner.unwrap_or_default(), UnixMs::MIN, String::new());
        let from_first = K::index(&contents)
            .by_owner
            .range(first..)
            .map(|(_, item)| item);
        let owned =
            from_first.take_while(|item| owner.is_none_or(|owner| item.owner.identity == owner));
        owned.skip(skip).take(limit).cloned().collect()
    }

    pub fn image(&self, id: &str) -> Result<Arc<Image>, MarketError> {
        let found = self.contents.read().images.get(id);
        found.ok_or(MarketError::NotFound(Image::KIND))
    }

    /// The total size of all images, in bytes.
    pub fn image_bytes(&self) -> usize {
        self.contents.read().images.bytes
    }

    pub fn image_bytes_of(&self, owner: Identity) -> usize {
        let contents = self.contents.read();
        let bytes = contents.images.bytes_by_owner.get(&owner);
        bytes.copied().unwrap_or(0)
    }

    /// Returns the owner whose images take the most bytes, with that number of bytes.
    pub fn largest_image_owner(&self) -> Option<(Identity, usize)> {
        let contents = self.contents.read();
        let owners = contents.images.bytes_by_owner.iter();
        owners
            .map(|(owner, bytes)| (*owner, *bytes))
            .max_by_key(|(_, bytes)| *bytes)
    }

    pub fn plan_of(&self, channel: &Channel) -> Option<Arc<OfferedPlan>> {
        let found = self.contents.read().plans.get(&channel.id).cloned();
        found.filter(|offered| offered.plan.may_serve(channel))
    }

    pub fn blocks_of(&self, slot: &Item<Slot>) -> Arc<Blocks> {
        self.contents
            .read()
            .blocks
            .get(&slot.ipfs)
            .cloned()
            .unwrap_or_default()
    }

    pub fn has_plan(&self, id: &ChannelId) -> bool {
        self.contents.read().plans.contains_key(id)
    }

    /// Returns the ids of the channels that have a plan and expired before this time.
    pub fn plans_expired_before(&self, time: UnixMs) -> Vec<ChannelId> {
        let contents = self.contents.read();
        let expired = contents
            .plans
            .iter()
            .filter(|(_, offered)| offered.plan.valid_until < time);
        expired.map(|(id, _)| id.clone()).collect()
    }

    pub fn site(&self, hostname: &str) -> Option<Arc<Site>> {
        self.contents.read().sites.get(hostname).cloned()
    }

    /// Returns the sites that satisfy `test`.
    pub fn sites_where(&self, test: impl Fn(&Site) -> bool) -> Vec<Arc<Site>> {
        let contents = self.contents.read();
        let passing = contents.sites.values().filter(|site| test(site));
        passing.cloned().collect()
    }

    pub fn site_of(&self, slot: &Item<Slot>) -> SlotSite {
        let mut found = SlotSite::default();
        let Some(address) = slot.fixed.site() else {
            return found;
        };
        if let Some(site) = self.site(address.hostname.as_str()) {
            found.accepted_referrers = site.accepted_referrers(slot.owner.identity);
            found.categories = site.categories();
        }
        found.hostname = Some(address.hostname);
        found
    }

    /// Reads and applies one batch of the store's changes. Returns whether the store may have more.
    async fn read_changes(&self) -> Result<bool, MarketError> {
        let revision = self.revision();
        let changes = self
            .records
            .read(move |tx| changes_after(tx, revision))
            .await?;
        Ok(self.contents.write().apply(&changes, &self.set_aside))
    }
}

/// Reads one batch of the records that were written after `revision`. Campaigns are left out because each node polls
/// for them itself, and image files because they are read on demand.
fn changes_after(tx: &mut Tx<'_>, revision: i64) -> Stored<Vec<MarketRecord>> {
    let left_out = [Campaign::KIND, ImageFile::KIND];
    tx.market_records_after(revision, left_out, RECORDS_PER_READ)
}

impl Contents {
    fn count_of(&self, owner: Identity) -> usize {
        let counts = [&self.units.counts, &self.slots.counts];
        counts.iter().filter_map(|counts| counts.get(&owner)).sum()
    }

    /// Applies the changes that are newer than the catalog's revision. Returns whether the store may have more.
    fn apply(&mut self, changes: &[MarketRecord], set_aside: &SetAside) -> bool {
        for change in changes {
            if change.revision <= self.revision {
                continue;
            }
            if let Err(cause) = self.apply_one(change) {
                set_aside.add("inventory", &change.key, cause);
            }
            self.revision = change.revision;
        }
        changes.len() == RECORDS_PER_READ
    }

    fn apply_one(&mut self, change: &MarketRecord) -> Stored<()> {
        match change.kind.as_str() {
            Unit::NAME => self.units.put(&change.json)?,
            Slot::NAME => self.slots.put(&change.json)?,
            Site::KIND => {
                let site = Site::from_json(&change.json)?;
                self.sites
                    .insert(site.address.hostname.clone(), Arc::new(site));
            }
            Image::KIND => self.images.put(Image::from_json(&change.json)?),
            Plan::KIND => {
                let plan = Plan::from_json(&change.json)?;
                self.plans
                    .insert(plan.channel.clone(), Arc::new(OfferedPlan::new(plan)));
            }
            SlotBlocks::KIND => {
                let SlotBlocks { slot, blocks } = SlotBlocks::from_json(&change.json)?;
                self.blocks.insert(slot, Arc::new(blocks));
            }
            Removal::KIND => self.remove(&Removal::from_json(&change.json)?),
            _ => {}
        }
        Ok(())
    }

    fn remove(&mut self, Removal { kind, key }: &Removal) {
        match kind.as_str() {
            Unit::NAME => self.units.remove(key),
            Slot::NAME => {
                self.slots.remove(key);
                self.blocks.remove(key);
            }
            Site::KIND => drop(self.sites.remove(key.as_str())),
            Image::KIND => self.images.remove(key),
            Plan::KIND => drop(self.plans.remove(key.as_str())),
            _ => {}
        }
    }
}

impl<K> Default for Index<K> {
    fn default() -> Self {
        Self {
            by_id: HashMap::new(),
            by_owner: BTreeMap::new(),
            counts: HashMap::new(),
        }
    }
}

impl<K: ItemKind> Index<K> {
    fn remove(&mut self, id: &str) {
        let Some(item) = self.by_id.remove(id) else {
            return;
        };
        let owner = item.owner.identity;
        self.by_owner
            .remove(&(owner, item.created, item.ipfs.clone()));
        let count = self.counts.entry(owner).or_insert(1);
        *count -= 1;
        if *count == 0 {
            self.counts.remove(&owner);
        }
    }

    fn put(&mut self, json: &str) -> Stored<()> {
        let item = Arc::new(Item::<K>::from_json(json)?);
        let key = (item.owner.identity, item.created, item.ipfs.clone());
        self.by_owner.insert(key, Arc::clone(&item));
        let owner = item.owner.identity;
        if self.by_id.insert(item.ipfs.clone(), item).is_none() {
            *self.counts.entry(owner).or_default() += 1;
        }
        Ok(())
    }
}

impl Indexed for Unit {
    fn index(contents: &Contents) -> &Index<Self> {
        &contents.units
    }
}

impl Indexed for Slot {
    fn index(contents: &Contents) -> &Index<Self> {
        &contents.slots
    }
}
