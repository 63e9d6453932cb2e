//! Creating, changing and deleting advertisers' units and images, and publishers' slots and sites.

mod catalog;
mod details;
pub mod given_sites;
mod ipfs;
mod item;
mod kinds;
mod media;
mod removal;
mod room;
mod slot_blocks;

use std::pin::pin;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::StreamExt;
use serde_json::Value;

pub use self::catalog::{Catalog, Indexed, SlotSite};
pub use self::ipfs::Ipfs;
use self::item::ItemKind;
pub use self::item::{Item, ItemView};
pub use self::kinds::{MEDIA_TYPES, Slot, Unit};
pub use self::media::{Image, ImageFiles};
use self::removal::Removal;
pub use self::room::RecordRoom;
pub use self::slot_blocks::SlotBlocks;
use super::campaigns::KEEP_EXPIRED;
use super::error::MarketError;
use super::records::{Record, Records};
use super::sites::{Ruling, SITES_ARE_GIVEN, Site, SiteProof, Sites};
use crate::accounts::Directory;
use crate::auth::{Admins, Denied};
use crate::formats::image::ImageInfo;
use crate::model::account::AccountKind;
use crate::model::identity::Identity;
use crate::model::party::Party;
use crate::model::plan::Plan;
use crate::model::shape::Field;
use crate::model::site::{Hostname, SiteAddress};
use crate::runtime::clock::Clock;
use crate::runtime::panic::Panic;
use crate::runtime::supervisor::PeriodicTaskError;

/// Writes units, slots, sites and images. Each write is visible in the catalog by the time that it returns.
pub struct Inventory {
    pub catalog: Arc<Catalog>,
    pub records: Arc<Records>,
    pub sites: Sites,
    pub ipfs: Option<Ipfs>,
    pub admins: Admins,
    /// The accounts, if the network is closed.
    pub directory: Option<Arc<Directory>>,
    pub room: RecordRoom,
    pub clock: Clock,
}

impl Inventory {
    /// Creates a unit or a slot. If an item with the same id exists, that item is returned unchanged.
    pub async fn create<K: Indexed>(
        &self,
        body: &Value,
        uid: Identity,
        party: Party,
    ) -> Result<Item<K>, MarketError> {
        let uid = self.owner_of_new::<K>(&Field::root(body), uid)?;
        let item = Item::<K>::parse(&Field::root(body), uid, self.clock.now())?;
        self.check_fallback(body).await?;
        item.fixed
            .check_media(|id| Some(self.catalog.image(id).ok()?.info.clone()))?;
        if self.catalog.item::<K>(&item.ipfs).is_err() {
            self.room.take(uid, party, self.clock.now())?;
        }
        if let Some(ipfs) = &self.ipfs {
            ipfs.pin(&item.ipfs, item.hashed_json()?).await?;
        }
        if let Some(site) = item.fixed.site()
            && !self.is_given(uid, &site.hostname)
        {
            self.sites.verify(uid, site, Ruling::default()).await?;
        }
        let id = item.ipfs.clone();
        let stored = self
            .records
            .update(id, |existing| Ok(existing.unwrap_or(item)))
            .await?;
        self.catalog.follow_store().await?;
        Ok(stored)
    }

    /// Changes the details of an item that the caller owns.
    pub async fn change<K: Indexed>(
        &self,
        id: &str,
        body: Value,
        uid: Identity,
    ) -> Result<Item<K>, MarketError> {
        self.catalog.follow_store().await?;
        self.catalog.item::<K>(id)?.check_owner(uid)?;
        self.check_fallback(&body).await?;
        let now = self.clock.now();
        let change = move |item: Option<Item<K>>| {
            let mut item = item.ok_or(MarketError::NotFound(K::NAME))?;
            item.change(&Field::root(&body), now)?;
            Ok(item)
        };
        let stored = self.records.update(id.to_owned(), change).await?;
        self.catalog.follow_store().await?;
        Ok(stored)
    }

    /// Deletes a unit or a slot. Only its owner or an admin may do so.
    pub async fn delete<K: Indexed>(&self, id: &str, uid: Identity) -> Result<(), MarketError> {
        self.catalog.follow_store().await?;
        let item = self.catalog.item::<K>(id)?;
        if !self.admins.contains(uid) {
            item.check_owner(uid)?;
        }
        self.remove(K::NAME, id).await
    }

    /// Deletes a site with all its claims and rulings. Only an admin may do so.
    pub async fn delete_site(&self, hostname: &str, uid: Identity) -> Result<(), MarketError> {
        if !self.admins.contains(uid) {
            return Err(Denied::Forbidden("only an admin may delete a site").into());
        }
        self.catalog.follow_store().await?;
        let hostname = hostname.to_lowercase();
        if self.catalog.site(&hostname).is_none() {
            return Err(MarketError::NotFound(Site::KIND));
        }
        self.remove(Site::KIND, &hostname).await
    }

    /// Stores an image. If the same bytes are already stored, the existing image is returned.
    pub async fn add_image(
        &self,
        file: Bytes,
        info: ImageInfo,
        uid: Identity,
        party: Party,
    ) -> Result<Arc<Image>, MarketError> {
        let image = Image { info, owner: uid };
        let id = image.info.ipfs.clone();
        self.catalog.follow_store().await?;
        if self.catalog.image(&id).is_err() {
            self.room
                .take_for_image(uid, party, file.len(), self.clock.now())?;
            self.records.write(move |tx| image.store(tx, &file)).await?;
            self.catalog.follow_store().await?;
        }
        self.catalog.image(&id)
    }

    /// Deletes an image. Only its owner or an admin may do so.
    pub async fn delete_image(&self, id: &str, uid: Identity) -> Result<(), MarketError> {
        self.catalog.follow_store().await?;
        let image = self.catalog.image(id)?;
        if image.owner != uid && !self.admins.contains(uid) {
            return Err(Denied::Forbidden("only its owner may delete it").into());
        }
        self.remove(Image::KIND, id).await
    }

    /// Claims a site for a publisher, and checks the site's proofs. Only an admin may claim for another publisher, or
    /// give a ruling.
    pub async fn verify_site(
        &self,
        uid: Identity,
        party: Party,
        publisher: Identity,
        address: SiteAddress,
        ruling: Ruling,
    ) -> Result<SiteProof, MarketError> {
        let needs_admin = publisher != uid || ruling != Ruling::default();
        if needs_admin && !self.admins.contains(uid) {
            let message = "only an admin may moderate a site, or claim it for another";
            return Err(Denied::Forbidden(message).into());
        }
        if self.directory.is_some() && (ruling.force.is_some() || ruling.blacklist.is_some()) {
            return Err(Denied::Forbidden(SITES_ARE_GIVEN).into());
        }
        if ruling == Ruling::default() && self.is_given(publisher, &address.hostname) {
            let known = self.catalog.site(address.hostname.as_str());
            return Ok(self.proof(
                &known.unwrap_or_else(|| Site::new(address).into()),
                publisher,
            ));
        }
        if self.catalog.site(address.hostname.as_str()).is_none() {
            self.room.take(uid, party, self.clock.now())?;
        }
        let site = self.sites.verify(publisher, address, ruling).await?;
        self.catalog.follow_store().await?;
        Ok(self.proof(&site, publisher))
    }

    /// Checks the sites that are due for another check. A site whose result cannot be stored stays due.
    pub async fn recheck_sites(&self) -> Result<(), Panic> {
        let due = self
            .catalog
            .sites_where(|site| self.sites.is_due(site) && self.needs_proof(site));
        let due = due.iter().map(|site| site.address.clone()).collect();
        let mut checks = pin!(self.sites.recheck(due));
        while let Some(checked) = checks.next().await {
            if let Err(error) = checked
                && let Some(panic) = error.into_panic()
            {
                return Err(panic);
            }
        }
        Ok(())
    }

    /// Deletes the plans of the campaigns that the market no longer keeps.
    pub async fn remove_old_plans(&self) -> Result<(), MarketError> {
        for id in self
            .catalog
            .plans_expired_before(self.clock.now() - KEEP_EXPIRED)
        {
            self.remove(Plan::KIND, id.as_str()).await?;
        }
        Ok(())
    }

    fn is_given(&self, publisher: Identity, site: &Hostname) -> bool {
        self.directory
            .as_ref()
            .is_some_and(|directory| directory.has_given(publisher, site))
    }

    /// Whether a site is looked up. A closed network looks up only those that a publisher is waiting for.
    fn needs_proof(&self, site: &Site) -> bool {
        self.directory
            .as_ref()
            .is_none_or(|directory| !given_sites::askers(directory, site).is_empty())
    }

    fn proof(&self, site: &Site, publisher: Identity) -> SiteProof {
        match &self.directory {
            Some(directory) => given_sites::proof(directory, site, publisher),
            None => site.proof_for(publisher),
        }
    }

    /// Returns whose a new item is. That is the caller, unless a closed network's admin names another owner. There, a
    /// slot's owner must be an active publisher.
    fn owner_of_new<K: Indexed>(
        &self,
        body: &Field<'_>,
        caller: Identity,
    ) -> Result<Identity, MarketError> {
        let Some(directory) = &self.directory else {
            return Ok(caller);
        };
        let named = body.get("owner").optional(Field::parse)?;
        let owner = named
            .filter(|_| self.admins.contains(caller))
            .unwrap_or(caller);
        let is_publisher = directory.active(owner, AccountKind::Publisher).is_some();
        if K::NAME == Slot::NAME && !is_publisher {
            return Err(Denied::Forbidden(
                "a slot's owner must be an active publisher; an admin names one with --publisher",
            )
            .into());
        }
        Ok(owner)
    }

    async fn remove(&self, kind: &str, key: &str) -> Result<(), MarketError> {
        let removal = Removal {
            kind: kind.to_owned(),
            key: key.to_owned(),
        };
        self.records.write(move |tx| removal.carry_out(tx)).await?;
        self.catalog.follow_store().await
    }

    async fn check_fallback(&self, body: &Value) -> Result<(), MarketError> {
        let field = Field::root(body).get("fallbackUnit");
        let Some(id) = field.optional(Field::text)? else {
            return Ok(());
        };
        // Another node may have made the unit a moment ago.
        self.catalog.follow_store().await?;
        if self.catalog.item::<Unit>(id).is_err() {
            return Err(field.error("is not the id of a unit in this market").into());
        }
        Ok(())
    }
}
