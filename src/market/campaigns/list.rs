//! Questions about campaigns and their validators.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use serde::Serialize;

use super::validators::canonical;
use super::{Campaign, Status};
use crate::http::error::ApiError;
use crate::market::Market;
use crate::model::channel::ChannelId;
use crate::model::identity::{Identity, Spelled};
use crate::model::time::UnixMs;

pub struct Wanted {
    /// `None` is any.
    pub statuses: Option<Vec<Status>>,
    /// Empty is any.
    pub assets: Vec<Identity>,
    pub creator: Option<Identity>,
    pub earner: Option<Identity>,
    pub limit_for_publisher: Option<Identity>,
    pub skip: usize,
    pub limit: usize,
}

#[derive(Serialize)]
pub struct ValidatorView {
    /// Unknown until a campaign names its URL.
    id: Option<Spelled>,
    url: String,
    status: &'static str,
}

impl Campaign {
    /// No assets stand for any.
    pub fn pays_in(&self, assets: &[Identity]) -> bool {
        assets.is_empty() || assets.contains(&self.terms.channel.deposit_asset.identity)
    }
}

/// Tells which campaigns a publisher may have: any, or once it earns from `limit` live ones, its best `limit`.
/// Each is a channel to withdraw from, at a fee, so earnings spread thinner would be lost.
pub fn within_limit(
    live: &[Arc<Campaign>],
    publisher: Identity,
    limit: usize,
) -> impl Fn(&Campaign) -> bool + use<> {
    let earnings = live.iter().filter_map(|campaign| {
        Some((
            Reverse(campaign.balances().of(publisher)?),
            &campaign.terms.channel.id,
        ))
    });
    let mut earnings: Vec<_> = earnings
        .filter(|(Reverse(amount), _)| !amount.is_zero())
        .collect();
    earnings.sort();
    let best: HashSet<ChannelId> = earnings
        .into_iter()
        .take(limit)
        .map(|(_, id)| id.clone())
        .collect();
    move |campaign| best.len() < limit || best.contains(&campaign.terms.channel.id)
}

impl Market {
    pub fn campaign(&self, id: &str) -> Result<Arc<Campaign>, ApiError> {
        self.board
            .get(id)
            .filter(|campaign| campaign.check.is_some())
            .ok_or(ApiError::NotFound("campaign"))
    }

    pub(in crate::market) fn live_campaigns(&self, now: UnixMs) -> Vec<Arc<Campaign>> {
        self.board
            .with_status(now, |status| Status::LIVE.contains(&status))
    }

    pub fn campaigns(&self, wanted: &Wanted, now: UnixMs) -> Vec<Arc<Campaign>> {
        let limit = self.config.market.max_campaigns_per_publisher;
        let allowed = wanted
            .limit_for_publisher
            .map(|publisher| within_limit(&self.live_campaigns(now), publisher, limit));
        let fits = |campaign: &Arc<Campaign>| {
            campaign.pays_in(&wanted.assets)
                && wanted
                    .creator
                    .is_none_or(|creator| creator == campaign.terms.channel.creator.identity)
                && wanted
                    .earner
                    .is_none_or(|earner| campaign.balances().of(earner).is_some())
                && allowed.as_ref().is_none_or(|allowed| allowed(campaign))
        };
        let found = self.board.with_status(now, |status| {
            wanted
                .statuses
                .as_ref()
                .is_none_or(|any| any.contains(&status))
        });
        found
            .into_iter()
            .filter(fits)
            .skip(wanted.skip)
            .take(wanted.limit)
            .collect()
    }

    /// Those in the settings, and those that unexpired campaigns name. One is active if it answered a last poll.
    pub fn known_validators(&self) -> Vec<ValidatorView> {
        let listed = self
            .validators
            .sources
            .iter()
            .map(|source| (source.name.clone(), (None, source.health.is_good())));
        let mut found: BTreeMap<String, (Option<Spelled>, bool)> = listed.collect();
        for campaign in self
            .board
            .with_status(self.clock.now(), |status| status != Status::Expired)
        {
            let answered = campaign.check.iter().flat_map(|check| check.answered);
            for (validator, answered) in campaign.terms.channel.spec.validators.iter().zip(answered)
            {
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
}
