//! What units and slots have in common.

use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::details::ItemDetails;
use crate::auth::Denied;
use crate::formats::cid::cid_of;
use crate::formats::image::ImageInfo;
use crate::market::error::MarketError;
use crate::market::records::Record;
use crate::model::identity::{Identity, Spelled};
use crate::model::json;
use crate::model::shape::{Field, ShapeError, Shaped};
use crate::model::site::SiteAddress;
use crate::model::time::UnixMs;

/// The fields of a unit or a slot that never change. They are hashed in the order in which they are declared.
pub trait ItemKind: Clone + Serialize + DeserializeOwned + Send + Sync + 'static {
    const NAME: &'static str;
    /// The JSON names of the fixed fields.
    const FIXED: &'static [&'static str];
    /// The JSON names of the changeable fields that this kind of item has.
    const CHANGEABLE: &'static [&'static str];

    fn parse(body: &Field<'_>) -> Shaped<Self>;

    /// Checks the item's fields against the image that they name, if `stored` finds an image with that id.
    fn check_media(&self, _stored: impl Fn(&str) -> Option<ImageInfo>) -> Shaped<()> {
        Ok(())
    }

    /// Returns the site that the item's owner claims by creating the item, if any.
    fn site(&self) -> Option<SiteAddress> {
        None
    }
}

/// A unit or a slot, as it is stored.
#[derive(Clone, Serialize, Deserialize)]
pub struct Item<K> {
    /// The item's id, which is the IPFS content id of its fixed fields, its owner and its creation time.
    pub ipfs: String,
    pub fixed: K,
    pub owner: Spelled,
    pub created: UnixMs,
    pub details: ItemDetails,
}

/// A unit or a slot, as it is served: one flat object.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "{K}")]
pub struct ItemView<K> {
    ipfs: String,
    #[serde(flatten)]
    hashed: Hashed<K>,
    #[serde(flatten)]
    details: ItemDetails,
}

/// The fields that an item's id is the hash of.
#[derive(Serialize, JsonSchema)]
struct Hashed<K> {
    #[serde(flatten)]
    fixed: K,
    owner: Spelled,
    created: UnixMs,
}

impl<K: ItemKind> Record for Item<K> {
    const KIND: &'static str = K::NAME;
}

impl<K: ItemKind> Item<K> {
    /// Parses a new item from a request's body. Fails if the body names an owner other than the caller, `uid`.
    pub(super) fn parse(body: &Field<'_>, uid: Identity, now: UnixMs) -> Result<Self, MarketError> {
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
            details: ItemDetails::default(),
        };
        item.check_owner(uid)?;
        item.details.change(body)?;
        item.ipfs = cid_of(item.hashed_json()?.as_bytes());
        Ok(item)
    }

    pub fn view(&self) -> ItemView<K> {
        ItemView {
            ipfs: self.ipfs.clone(),
            hashed: self.hashed(),
            details: self.details.clone(),
        }
    }

    /// Returns the JSON whose IPFS content id is the item's id.
    pub(super) fn hashed_json(&self) -> Shaped<String> {
        serde_json::to_string(&self.hashed()).map_err(ShapeError::not_json)
    }

    pub(super) fn check_owner(&self, uid: Identity) -> Result<(), Denied> {
        if self.owner.identity != uid {
            return Err(Denied::Forbidden(
                "only its owner may create, change or delete a unit or a slot",
            ));
        }
        Ok(())
    }

    /// Updates the item's changeable fields from `body`. The body may also hold other fields if their values are
    /// unchanged, so that a client can read an item, edit it and send it back.
    pub(super) fn change(&mut self, body: &Field<'_>, now: UnixMs) -> Shaped<()> {
        let served = serde_json::to_string(&self.view()).map_err(ShapeError::not_json)?;
        let served = json::parse_trusted(&served).map_err(ShapeError::not_json)?;
        for (name, field) in body.entries()? {
            let is_fixed = name != "modified" && !K::CHANGEABLE.contains(&name);
            if is_fixed && served.get(name) != Some(field.value()?) {
                let changeable = K::CHANGEABLE.join(", ");
                return Err(field.error(format_args!("cannot be changed; only {changeable} can")));
            }
        }
        self.details.modified = Some(now);
        self.details.change(body)
    }

    fn hashed(&self) -> Hashed<K> {
        Hashed {
            fixed: self.fixed.clone(),
            owner: self.owner.clone(),
            created: self.created,
        }
    }
}
