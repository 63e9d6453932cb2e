//! Reading and changing campaigns' plans.

mod edit;

use std::sync::Arc;

pub use self::edit::{AdEdit, Edit};
use super::campaigns::{Terms, Watcher};
use super::error::MarketError;
use super::inventory::Catalog;
use super::records::{Record, Records};
use crate::accounts::Directory;
use crate::auth::{Admins, Denied};
use crate::model::asset::Assets;
use crate::model::identity::Identity;
use crate::model::plan::{AdChange, Editor};
use crate::model::reply::PlanReply;
use crate::model::shape::{ShapeError, Shaped};

/// Keeps the plans. Each change is visible in the catalog by the time that it returns.
pub struct Plans {
    pub watcher: Arc<Watcher>,
    pub catalog: Arc<Catalog>,
    pub records: Arc<Records>,
    pub admins: Admins,
    /// The accounts, if the network is closed.
    pub directory: Option<Arc<Directory>>,
    pub known_assets: Assets,
}

impl Plans {
    /// Returns the terms of a campaign whose plan this caller may read and change.
    pub async fn open(&self, id: &str, uid: Identity) -> Result<Arc<Terms>, MarketError> {
        let terms = self.watcher.terms_of(id).await?;
        if uid != terms.channel.creator.identity && !self.admins.contains(uid) {
            return Err(Denied::Forbidden(
                "a campaign's plan is for its creator and the market's admins",
            )
            .into());
        }
        Ok(terms)
    }

    pub async fn read(&self, terms: Arc<Terms>) -> Result<PlanReply, MarketError> {
        let plan = self
            .records
            .read(move |tx| tx.plan_of(&terms.channel))
            .await?;
        Ok(PlanReply {
            plan,
            warnings: Vec::new(),
        })
    }

    pub async fn change(
        &self,
        terms: Arc<Terms>,
        uid: Identity,
        edit: Edit,
    ) -> Result<PlanReply, MarketError> {
        let editor = match &self.directory {
            Some(directory) if !directory.trusts(uid) => Editor::NeedsApproval,
            _ => Editor::Trusted,
        };
        let asset = self.known_assets.get(terms.channel.deposit_asset.identity);
        let reply = self.records.change(move |tx| {
            let channel = &terms.channel;
            let mut plan = tx.plan_of(channel)?;
            let warnings = edit.apply(&mut plan, channel, &asset, editor)?;
            plan.save(tx, channel.id.as_str())?;
            Ok(PlanReply { plan, warnings })
        });
        let reply = reply.await?;
        self.catalog.follow_store().await?;
        Ok(reply)
    }

    /// Looks up the image that a change to an ad names.
    pub async fn with_image(&self, change: AdChange) -> Result<AdEdit, MarketError> {
        // Another node may have stored the image a moment ago.
        self.catalog.follow_store().await?;
        let find = |id: &str| -> Shaped<_> {
            let image = self.catalog.image(id).map_err(|_| {
                ShapeError::new("image", "is not the id of an image in this market")
            })?;
            Ok(image.info.clone())
        };
        let image = change
            .image
            .as_deref()
            .filter(|id| !id.is_empty())
            .map(find)
            .transpose()?;
        Ok(AdEdit { change, image })
    }
}
