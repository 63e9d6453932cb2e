//! Which publisher owns which site. Findings are stored raw, and ownership is decided when it is asked for.

mod lookup;
mod names;
mod site;

use std::sync::Arc;
use std::time::Duration;

use futures_util::{Stream, StreamExt, stream};
use tokio::sync::Semaphore;
use tokio::time::timeout;

use self::lookup::Lookups;
pub use self::names::{Category, Hostname, SiteAddress};
pub use self::site::{Ruling, Site, Standing};
use super::Market;
use super::inventory::{Item, Kind, Slot};
use super::records::{Record, Records};
use crate::config::MarketSettings;
use crate::http::error::ApiError;
use crate::model::identity::Identity;
use crate::runtime::clock::Clock;
use crate::store::{Access, Store};

const MAX_CHECKS_AT_ONCE: usize = 32;
/// Well under the above, so that the daily round leaves room for publishers.
const RECHECKS_AT_ONCE: usize = 8;
const MAX_WAIT_FOR_TURN: Duration = Duration::from_secs(20);

pub struct Sites {
    records: Arc<Records>,
    lookups: Lookups,
    turns: Semaphore,
    recheck_interval: Duration,
    clock: Clock,
}

impl Sites {
    /// For a command that works beside the market.
    pub fn open(store: Arc<dyn Store>, settings: &MarketSettings) -> anyhow::Result<Self> {
        Self::on(Arc::new(Records::new(store)?), settings, Clock::system())
    }

    pub(super) fn on(
        records: Arc<Records>,
        settings: &MarketSettings,
        clock: Clock,
    ) -> anyhow::Result<Self> {
        let lookups = Lookups::new(settings)?;
        let turns = Semaphore::new(MAX_CHECKS_AT_ONCE);
        Ok(Self {
            records,
            lookups,
            turns,
            recheck_interval: settings.recheck_interval,
            clock,
        })
    }

    /// Records a publisher's claim, and checks the site.
    pub async fn verify(
        &self,
        publisher: Identity,
        address: SiteAddress,
        ruling: Ruling,
    ) -> Result<Site, ApiError> {
        let key = address.hostname.to_string();
        let now = self.clock.now();
        let known = self
            .records
            .transact(Access::Read, move |tx| Site::find(tx, &key))
            .await?;
        // Webshrinker charges for each answer, and anyone can ask for a check.
        let categorised = known.and_then(|site| site.findings.categorised);
        let needs_categories = categorised.is_none_or(|then| then + self.recheck_interval <= now);
        let claim = move |site: &mut Site| {
            site.claim(publisher, ruling.force, now)
                .and_then(|()| site.obey(&ruling))
        };
        self.check(address, needs_categories, claim).await
    }

    /// Applies what an admin has decided of a site, without checking it.
    pub async fn rule(&self, address: SiteAddress, ruling: Ruling) -> Result<Site, ApiError> {
        self.change(address, move |site| site.obey(&ruling)).await
    }

    pub async fn all(&self) -> Result<Vec<SiteAddress>, ApiError> {
        Ok(self
            .records
            .transact(Access::Read, Site::all)
            .await?
            .into_iter()
            .map(|site| site.address)
            .collect())
    }

    pub fn recheck(&self, sites: Vec<SiteAddress>) -> impl Stream<Item = Result<Site, ApiError>> {
        stream::iter(sites)
            .map(|address| self.check(address, true, |_| Ok(())))
            .buffer_unordered(RECHECKS_AT_ONCE)
    }

    async fn check(
        &self,
        address: SiteAddress,
        with_categories: bool,
        then: impl Change,
    ) -> Result<Site, ApiError> {
        let turn = timeout(MAX_WAIT_FOR_TURN, self.turns.acquire())
            .await
            .map_err(|_| ApiError::Overloaded)?;
        let answers = self.lookups.ask(&address, with_categories).await;
        let port = address.port;
        drop(turn);
        let now = self.clock.now();
        let record = move |site: &mut Site| {
            answers.record_in(&mut site.findings, now);
            site.address.port = port;
            then(site)
        };
        self.change(address, record).await
    }

    async fn change(&self, address: SiteAddress, change: impl Change) -> Result<Site, ApiError> {
        let key = address.hostname.to_string();
        let update = move |site: Option<Site>| {
            let mut site = site.unwrap_or_else(|| Site::new(address));
            change(&mut site).map(|()| site)
        };
        self.records.update(key, update).await
    }
}

trait Change: FnOnce(&mut Site) -> Result<(), ApiError> + Send + 'static {}

impl<F: FnOnce(&mut Site) -> Result<(), ApiError> + Send + 'static> Change for F {}

/// What a slot has from its site.
#[derive(Default)]
pub struct SlotSite {
    pub hostname: Option<Hostname>,
    pub accepted_referrers: Vec<String>,
    pub categories: Vec<String>,
}

impl Market {
    /// Only an admin may speak for another publisher, or give a ruling.
    pub async fn verify_site(
        &self,
        uid: Identity,
        publisher: Identity,
        address: SiteAddress,
        ruling: Ruling,
    ) -> Result<Standing, ApiError> {
        if !self.is_admin(uid) && (publisher != uid || ruling != Ruling::default()) {
            return Err(ApiError::Denied(crate::auth::Denied::Forbidden(
                "only an admin may moderate a site, or claim it for another",
            )));
        }
        if !self.catalog.read().sites.contains_key(&address.hostname) {
            self.check_room(uid)?;
        }
        let site = self.sites.verify(publisher, address, ruling).await?;
        self.follow_store().await?;
        Ok(site.standing(publisher))
    }

    pub fn site_of(&self, slot: &Item<Slot>) -> SlotSite {
        let Some(SiteAddress { hostname, .. }) = slot.fixed.site() else {
            return SlotSite::default();
        };
        let site = self.catalog.read().sites.get(&hostname).cloned();
        let found = site.map(|site| {
            (
                site.accepted_referrers(slot.owner.identity),
                site.categories(),
            )
        });
        let (accepted_referrers, categories) = found.unwrap_or_default();
        SlotSite {
            hostname: Some(hostname),
            accepted_referrers,
            categories,
        }
    }

    /// A check that could not be stored has logged why, and is still due at the next turn.
    pub(super) async fn recheck_sites(self: Arc<Self>) {
        let before = self.clock.now() - self.config.market.recheck_interval;
        let address_if_due =
            |site: &Arc<Site>| (site.findings.checked <= before).then(|| site.address.clone());
        let due = self
            .catalog
            .read()
            .sites
            .values()
            .filter_map(address_if_due)
            .collect();
        self.sites.recheck(due).count().await;
    }
}
