//! The campaigns that validators list, and how each is doing.

mod check;
mod list;
mod state;
mod status;
mod terms;
mod validators;
mod watch;

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};

use parking_lot::RwLock;
use serde::{Deserialize, Serialize};

use self::check::Check;
pub use self::list::{Wanted, within_limit};
use self::state::{ApprovedState, Balances};
pub use self::status::Status;
pub use self::terms::OfferedUnit;
use self::terms::Terms;
pub(super) use self::validators::Validators;
use super::records::Record;
use crate::model::channel::ChannelId;
use crate::model::time::UnixMs;
use crate::store::{Stored, Tx};

/// Stored, since validators stop listing a channel once it has expired.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Campaign {
    pub terms: Arc<Terms>,
    /// The URL of the validator whose word on the terms counts.
    source: String,
    first_seen: UnixMs,
    state: Option<Arc<ApprovedState>>,
    #[serde(skip)]
    check: Option<Check>,
}

impl Record for Campaign {
    const KIND: &'static str = "campaign";
}

impl Campaign {
    pub fn balances(&self) -> &Balances {
        static NONE: LazyLock<Balances> = LazyLock::new(Balances::default);
        self.state.as_ref().map_or(&NONE, |state| &state.balances)
    }
}

/// Every campaign. Each is replaced whole, so a reader's copies are a snapshot.
pub(super) struct Board {
    campaigns: RwLock<HashMap<ChannelId, Arc<Campaign>>>,
    version: AtomicU64,
}

impl Board {
    pub fn load(tx: &mut Tx<'_>) -> Stored<Self> {
        let by_id = Campaign::all(tx)?
            .into_iter()
            .map(|campaign| (campaign.terms.channel.id.clone(), Arc::new(campaign)));
        Ok(Self {
            campaigns: RwLock::new(by_id.collect()),
            version: 0.into(),
        })
    }

    /// Rises with every change that could alter a match.
    pub fn version(&self) -> u64 {
        self.version.load(SeqCst)
    }

    fn get(&self, id: &str) -> Option<Arc<Campaign>> {
        self.campaigns.read().get(id).cloned()
    }

    fn all(&self) -> Vec<Arc<Campaign>> {
        self.campaigns.read().values().cloned().collect()
    }

    /// Oldest first. One that has not been polled since the start has no status yet, and is left out.
    pub fn with_status(&self, now: UnixMs, wanted: impl Fn(Status) -> bool) -> Vec<Arc<Campaign>> {
        let mut found = self.all();
        found.retain(|campaign| campaign.check.is_some() && wanted(campaign.status(now)));
        found.sort_by(|one, other| {
            (one.terms.created, &one.terms.channel.id)
                .cmp(&(other.terms.created, &other.terms.channel.id))
        });
        found
    }

    /// `change` gives the new campaign, or `None` to leave things as they are. Returns whether one was added.
    fn change(
        &self,
        id: &ChannelId,
        change: impl FnOnce(Option<&Campaign>) -> Option<Campaign>,
    ) -> bool {
        let mut campaigns = self.campaigns.write();
        let old = campaigns.get(id).cloned();
        let Some(new) = change(old.as_deref()) else {
            return false;
        };
        let fault = |campaign: &Campaign| campaign.check.as_ref().map(|check| check.fault);
        if !old
            .as_ref()
            .is_some_and(|old| old.is_stored_alike(&new) && fault(old) == fault(&new))
        {
            self.version.fetch_add(1, SeqCst);
        }
        campaigns.insert(id.clone(), Arc::new(new)).is_none()
    }

    fn remove(&self, id: &ChannelId) {
        self.campaigns.write().remove(id);
    }
}

impl Campaign {
    fn is_stored_alike(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.terms, &other.terms)
            && self.source == other.source
            && self.state == other.state
    }
}
