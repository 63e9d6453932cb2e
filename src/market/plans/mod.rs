//! Reading and changing campaigns' plans.

mod edit;

use std::sync::Arc;

pub use self::edit::{AdEdit, Edit};
use super::campaigns::{Terms, Watcher};
use super::delivery::Lineups;
use super::error::MarketError;
use super::records::{Record, Records};
use crate::auth::{Admins, Denied};
use crate::model::channel::Channel;
use crate::model::identity::Identity;
use crate::model::plan::{AdChange, Editor, Plan};
use crate::model::reply::{Delivery, DraftedPlan, PlanReply};
use crate::model::shape::{ShapeError, Shaped};
use crate::runtime::clock::Clock;

/// Keeps the plans. Each change is visible in the catalog by the time that it returns.
pub struct Plans {
    pub watcher: Arc<Watcher>,
    pub lineups: Arc<Lineups>,
    pub records: Arc<Records>,
    pub admins: Admins,
    pub clock: Clock,
}

impl Plans {
    /// Returns the terms of a campaign whose plan this caller may read and change.
    pub async fn open(&self, id: &str, uid: Identity) -> Result<Arc<Terms>, MarketError> {
        let terms = self.watcher.terms_of(id).await?;
        if !self.is_open_to(&terms, uid) {
            return Err(Denied::Forbidden(
                "a campaign's plan is for its creator and the market's admins",
            )
            .into());
        }
        Ok(terms)
    }

    pub fn is_open_to(&self, terms: &Terms, uid: Identity) -> bool {
        uid == terms.channel.creator.identity || self.admins.contains(uid)
    }

    pub async fn read(&self, terms: Arc<Terms>) -> Result<PlanReply, MarketError> {
        self.lineups.follow_approvals().await;
        let plan = self
            .records
            .read(move |tx| tx.plan_of(&terms.channel))
            .await?;
        Ok(self.reply(plan, Vec::new()))
    }

    pub async fn change(
        &self,
        terms: Arc<Terms>,
        uid: Identity,
        edit: Edit,
    ) -> Result<PlanReply, MarketError> {
        let editor = match &self.lineups.directory {
            Some(directory) if !directory.trusts(uid) => Editor::NeedsApproval,
            _ => Editor::Trusted,
        };
        let asset = self
            .lineups
            .known_assets
            .get(terms.channel.deposit_asset.identity);
        let changed = self.records.change(move |tx| {
            let channel = &terms.channel;
            let mut plan = tx.plan_of(channel)?;
            let warnings = edit.apply(&mut plan, channel, &asset, editor)?;
            plan.save(tx, plan.channel.as_str())?;
            Ok((plan, warnings))
        });
        let (plan, warnings) = changed.await?;
        self.lineups.catalog.follow_store().await?;
        self.lineups.follow_approvals().await;
        Ok(self.reply(plan, warnings))
    }

    /// Makes a change to a plan that is not stored.
    pub fn try_out(
        &self,
        edit: Edit,
        channel: &Channel,
        drafted: &mut DraftedPlan,
    ) -> Result<(), MarketError> {
        let asset = self
            .lineups
            .known_assets
            .get(channel.deposit_asset.identity);
        let warnings = edit.apply(&mut drafted.plan, channel, &asset, Editor::Trusted)?;
        drafted.warnings.extend(warnings);
        Ok(())
    }

    fn reply(&self, plan: Plan, warnings: Vec<String>) -> PlanReply {
        let delivery = self.lineups.delivery_of(&plan.channel, self.clock.now());
        PlanReply {
            delivery: delivery.unwrap_or_else(|why| Delivery::stopped(&plan, why)),
            plan,
            warnings,
        }
    }

    /// Looks up the image that a change to an ad names.
    pub async fn with_image(&self, change: AdChange) -> Result<AdEdit, MarketError> {
        // Another node may have stored the image a moment ago.
        self.lineups.catalog.follow_store().await?;
        let find = |id: &str| -> Shaped<_> {
            let image = self.lineups.catalog.image(id).map_err(|_| {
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
