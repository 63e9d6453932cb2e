//! Listing campaigns and their validators.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use schemars::JsonSchema;
use serde::Serialize;

use super::board::Board;
use super::campaign::Campaign;
use super::status::Status;
use super::validators::{Validators, canonical};
use crate::model::channel::ChannelId;
use crate::model::identity::{Identity, Spelled};
use crate::model::time::UnixMs;

/// The filters and the page of a request to list campaigns.
pub struct CampaignQuery {
    /// The statuses to list, or `None` to list every status.
    pub statuses: Option<Vec<Status>>,
    /// The deposit assets to list. An empty list matches any asset.
    pub assets: Vec<Identity>,
    pub creator: Option<Identity>,
    pub earner: Option<Identity>,
    pub allowance: AllowedCampaigns,
    pub skip: usize,
    pub limit: usize,
}

impl CampaignQuery {
    /// Returns the requested page of the matching campaigns, oldest first.
    pub fn run(&self, board: &Board, now: UnixMs) -> Vec<Arc<Campaign>> {
        let has_status = |status| {
            self.statuses
                .as_ref()
                .is_none_or(|any| any.contains(&status))
        };
        let mut found = board.with_status(now, has_status);
        found.retain(|campaign| self.fits(campaign));
        found.into_iter().skip(self.skip).take(self.limit).collect()
    }

    fn fits(&self, campaign: &Campaign) -> bool {
        let creator = campaign.terms.channel.creator.identity;
        campaign.pays_in(&self.assets)
            && self.creator.is_none_or(|wanted| wanted == creator)
            && self
                .earner
                .is_none_or(|earner| campaign.balances().of(earner).is_some())
            && self.allowance.includes(campaign)
    }
}

/// The campaigns that one publisher may earn from. Withdrawing from each campaign costs a fee, so earnings that were
/// spread over too many campaigns would be lost to fees.
pub enum AllowedCampaigns {
    Any,
    Only(HashSet<ChannelId>),
}

impl AllowedCampaigns {
    /// Allows any campaign until the publisher has earnings in `limit` live campaigns. From then on, it allows only the
    /// `limit` campaigns in which the publisher has earned most.
    pub fn of(publisher: Identity, live: &[Arc<Campaign>], limit: usize) -> Self {
        let mut earnings = Vec::new();
        for campaign in live {
            if let Some(earned) = campaign.balances().of(publisher)
                && !earned.is_zero()
            {
                earnings.push((Reverse(earned), &campaign.terms.channel.id));
            }
        }
        if earnings.len() < limit {
            return Self::Any;
        }
        earnings.sort();
        earnings.truncate(limit);
        Self::Only(earnings.into_iter().map(|(_, id)| id.clone()).collect())
    }

    pub fn includes(&self, campaign: &Campaign) -> bool {
        match self {
            Self::Any => true,
            Self::Only(ids) => ids.contains(&campaign.terms.channel.id),
        }
    }
}

/// A validator as `/validators` serves it.
#[derive(Serialize, JsonSchema)]
pub struct ValidatorView {
    /// The validator's id, which is null until a campaign names the validator's URL.
    id: Option<Spelled>,
    url: String,
    /// The status is `active` if the validator answered the latest poll of its list or of any of its campaigns, and
    /// otherwise `offline`.
    status: &'static str,
}

/// Returns the validators in the settings, and those that unexpired campaigns name.
pub fn known_validators(validators: &Validators, board: &Board, now: UnixMs) -> Vec<ValidatorView> {
    let mut found: BTreeMap<String, (Option<Spelled>, bool)> = BTreeMap::new();
    for source in &validators.sources {
        found.insert(source.name.clone(), (None, source.health.is_good()));
    }
    for campaign in board.with_status(now, |status| status != Status::Expired) {
        let answered = campaign.check.iter().flat_map(|check| check.answered);
        for (validator, answered) in campaign.terms.channel.spec.validators.iter().zip(answered) {
            let (id, is_active) = found.entry(canonical(&validator.url)).or_default();
            id.get_or_insert_with(|| validator.id.clone());
            *is_active |= answered;
        }
    }
    let view = |(url, (id, is_active))| ValidatorView {
        id,
        url,
        status: if is_active { "active" } else { "offline" },
    };
    found.into_iter().map(view).collect()
}
