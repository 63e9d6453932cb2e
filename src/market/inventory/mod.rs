//! Advertisers' units and publishers' slots: what the two share, and how they are made and changed.

mod details;
mod ipfs;
mod kinds;

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use self::details::Details;
pub(super) use self::ipfs::Ipfs;
pub use self::kinds::{Slot, Unit};
use super::Market;
use super::catalog::{Catalog, Shelf};
use super::records::Record;
use super::sites::{Ruling, SiteAddress};
use crate::http::error::ApiError;
use crate::model::identity::{Identity, Spelled};
use crate::model::json;
use crate::model::shape::{Field, ShapeError, Shaped};
use crate::model::time::UnixMs;

/// The fixed fields of a unit or of a slot, in the order in which they are hashed.
pub trait Kind: Clone + Serialize + DeserializeOwned + Send + Sync + 'static {
    const NAME: &'static str;
    const FIXED: &'static [&'static str];
    const CHANGEABLE: &'static [&'static str];

    fn parse(body: &Field<'_>) -> Shaped<Self>;
    fn shelf(catalog: &Catalog) -> &Shelf<Self>;

    fn site(&self) -> Option<SiteAddress> {
        None
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Item<K> {
    pub ipfs: String,
    pub fixed: K,
    pub owner: Spelled,
    pub created: UnixMs,
    pub details: Details,
}

impl<K: Kind> Record for Item<K> {
    const KIND: &'static str = K::NAME;
}

/// What the id is the hash of.
#[derive(Serialize)]
struct Hashed<'a, K> {
    #[serde(flatten)]
    fixed: &'a K,
    owner: &'a Spelled,
    created: UnixMs,
}

impl<K: Kind> Item<K> {
    fn hashed(&self) -> Hashed<'_, K> {
        Hashed {
            fixed: &self.fixed,
            owner: &self.owner,
            created: self.created,
        }
    }

    /// As it is served: one flat object.
    pub fn view(&self) -> impl Serialize {
        #[derive(Serialize)]
        struct View<'a, K> {
            ipfs: &'a str,
            #[serde(flatten)]
            hashed: Hashed<'a, K>,
            #[serde(flatten)]
            details: &'a Details,
        }
        View {
            ipfs: &self.ipfs,
            hashed: self.hashed(),
            details: &self.details,
        }
    }

    /// Returns the hashed JSON too.
    fn parse(body: &Field<'_>, uid: Identity, now: UnixMs) -> Result<(Self, String), ApiError> {
        body.only_keys(&[K::FIXED, &["owner", "created"], K::CHANGEABLE].concat())?;
        let owner = body.get("owner").optional(Field::parse)?;
        let mut item = Self {
            ipfs: String::new(),
            fixed: K::parse(body)?,
            owner: owner.unwrap_or_else(|| Spelled {
                identity: uid,
                text: uid.checksummed(),
            }),
            created: body
                .get("created")
                .optional(Field::whole)?
                .map_or(now, UnixMs),
            details: Details::default(),
        };
        item.check_owner(uid)?;
        item.details.change(body)?;
        let hashed = serde_json::to_string(&item.hashed()).map_err(ShapeError::not_json)?;
        item.ipfs = ipfs::cid_of(hashed.as_bytes());
        Ok((item, hashed))
    }

    fn check_owner(&self, uid: Identity) -> Result<(), ApiError> {
        (self.owner.identity == uid)
            .then_some(())
            .ok_or(ApiError::Denied(crate::auth::Denied::Forbidden(
                "only its owner may write it",
            )))
    }

    /// Other fields may be sent back as they are served, so that a client can read, edit and put.
    fn change(&mut self, body: &Field<'_>, now: UnixMs) -> Shaped<()> {
        let served =
            json::parse(&serde_json::to_string(&self.view()).map_err(ShapeError::not_json)?)
                .map_err(ShapeError::not_json)?;
        for (name, field) in body
            .entries()?
            .filter(|(name, _)| *name != "modified" && !K::CHANGEABLE.contains(name))
        {
            if served.get(name) != Some(field.value()?) {
                return Err(field.error(format_args!(
                    "cannot be changed; only {} can",
                    K::CHANGEABLE.join(", ")
                )));
            }
        }
        self.details.modified = Some(now);
        self.details.change(body)
    }
}

impl Market {
    pub fn item<K: Kind>(&self, id: &str) -> Result<Arc<Item<K>>, ApiError> {
        K::shelf(&self.catalog.read()).get(id)
    }

    pub fn items<K: Kind>(
        &self,
        owner: Option<Identity>,
        skip: usize,
        limit: usize,
    ) -> Vec<Arc<Item<K>>> {
        K::shelf(&self.catalog.read())
            .list(owner)
            .skip(skip)
            .take(limit)
            .cloned()
            .collect()
    }

    /// The same fixed fields again give the item that exists, unchanged.
    pub async fn create<K: Kind>(&self, body: &Value, uid: Identity) -> Result<Item<K>, ApiError> {
        let (item, hashed) = Item::<K>::parse(&Field::root(body), uid, self.clock.now())?;
        self.check_fallback(body).await?;
        self.check_room(uid)?;
        if let Some(ipfs) = &self.ipfs {
            ipfs.pin(&item.ipfs, hashed).await?;
        }
        if let Some(site) = item.fixed.site() {
            self.sites.verify(uid, site, Ruling::default()).await?;
        }
        let stored = self
            .records
            .update(item.ipfs.clone(), |existing| Ok(existing.unwrap_or(item)))
            .await?;
        self.follow_store().await?;
        Ok(stored)
    }

    pub async fn change<K: Kind>(
        &self,
        id: &str,
        body: Value,
        uid: Identity,
    ) -> Result<Item<K>, ApiError> {
        self.follow_store().await?;
        self.item::<K>(id)?.check_owner(uid)?;
        self.check_fallback(&body).await?;
        let now = self.clock.now();
        let change = move |item: Option<Item<K>>| {
            let mut item = item.ok_or(ApiError::NotFound(K::NAME))?;
            item.change(&Field::root(&body), now)?;
            Ok(item)
        };
        let stored = self.records.update(id.to_owned(), change).await?;
        self.follow_store().await?;
        Ok(stored)
    }

    async fn check_fallback(&self, body: &Value) -> Result<(), ApiError> {
        let field = Field::root(body).get("fallbackUnit");
        if let Some(id) = field.optional(Field::text)? {
            // Another node may have made the unit a moment ago.
            self.follow_store().await?;
            self.item::<Unit>(id)
                .map_err(|_| field.error("is not the ipfs of a unit of this market"))?;
        }
        Ok(())
    }
}
