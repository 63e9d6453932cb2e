//! The in-memory set of all campaigns that the market knows.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use parking_lot::RwLock;

use super::campaign::Campaign;
use super::status::Status;
use super::validators::ListSource;
use crate::market::error::MarketError;
use crate::market::records::Record;
use crate::model::channel::ChannelId;
use crate::model::time::UnixMs;
use crate::runtime::set_aside::SetAside;
use crate::store::{Stored, Tx};

/// The known campaigns, by id. A change replaces a whole campaign, so one that a reader holds never changes.
pub struct Board {
    campaigns: RwLock<HashMap<ChannelId, Arc<Campaign>>>,
    version: AtomicU64,
}

impl Board {
    /// Loads the campaigns that the store has.
    pub fn load(tx: &mut Tx<'_>, set_aside: &SetAside) -> Stored<Self> {
        let mut campaigns = HashMap::new();
        for (key, json) in tx.market_records_of(Campaign::KIND)? {
            match Campaign::from_json(&json) {
                Ok(campaign) => {
                    campaigns.insert(campaign.terms.channel.id.clone(), Arc::new(campaign));
                }
                Err(cause) => set_aside.add(Campaign::KIND, key, cause),
            }
        }
        Ok(Self {
            campaigns: campaigns.into(),
            version: 0.into(),
        })
    }

    /// Returns a counter that rises with every change that could alter which ads a slot gets.
    pub fn version(&self) -> u64 {
        self.version.load(SeqCst)
    }

    /// Returns the campaign with this id. A campaign that has not been polled yet is reported as not found.
    pub fn find(&self, id: &str) -> Result<Arc<Campaign>, MarketError> {
        match self.get(id) {
            Some(campaign) if campaign.check.is_some() => Ok(campaign),
            _ => Err(MarketError::NotFound("campaign")),
        }
    }

    /// Returns the campaigns whose ads are shown, oldest first.
    pub fn live(&self, now: UnixMs) -> Vec<Arc<Campaign>> {
        self.with_status(now, |status| Status::LIVE.contains(&status))
    }

    /// Returns the campaigns whose status satisfies `test`, oldest first. A campaign that has not been polled yet has
    /// no status, and is left out.
    pub fn with_status(&self, now: UnixMs, test: impl Fn(Status) -> bool) -> Vec<Arc<Campaign>> {
        let mut found = self.all();
        found.retain(|campaign| campaign.check.is_some() && test(campaign.status(now)));
        found.sort_by(|one, other| {
            (one.terms.created, &one.terms.channel.id)
                .cmp(&(other.terms.created, &other.terms.channel.id))
        });
        found
    }

    pub fn get(&self, id: &str) -> Option<Arc<Campaign>> {
        self.campaigns.read().get(id).cloned()
    }

    /// Returns how many campaigns came from a validator's list.
    pub(super) fn count_from(&self, source: &ListSource) -> usize {
        let campaigns = self.campaigns.read();
        campaigns
            .values()
            .filter(|one| one.source == source.name)
            .count()
    }

    pub(super) fn all(&self) -> Vec<Arc<Campaign>> {
        self.campaigns.read().values().cloned().collect()
    }

    /// Calls `change` with the campaign that has this id, if any, and keeps the campaign that it returns, if any.
    /// Returns whether that added a new id to the board.
    pub(super) fn change(
        &self,
        id: &ChannelId,
        change: impl FnOnce(Option<&Campaign>) -> Option<Campaign>,
    ) -> bool {
        let mut campaigns = self.campaigns.write();
        let old = campaigns.get(id).map(Arc::as_ref);
        let Some(new) = change(old) else { return false };
        let fault = |campaign: &Campaign| campaign.check.as_ref().map(|check| check.fault);
        let matches_alike =
            old.is_some_and(|old| old.is_stored_alike(&new) && fault(old) == fault(&new));
        if !matches_alike {
            self.version.fetch_add(1, SeqCst);
        }
        campaigns.insert(id.clone(), Arc::new(new)).is_none()
    }

    pub(super) fn remove(&self, id: &ChannelId) {
        self.campaigns.write().remove(id);
    }
}
