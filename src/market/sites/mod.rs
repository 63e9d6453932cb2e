//! Verifying which publisher owns which site. The store holds only claims and what the look-ups found, and the owner is
//! worked out from those when it is needed.

mod category;
mod lookup;
mod proof;
mod site;

use std::sync::Arc;
use std::time::Duration;

use futures_util::{Stream, StreamExt, stream};
use tokio::sync::Semaphore;
use tokio::time::timeout;

pub use self::category::Category;
use self::lookup::{Lookups, STILL_WORKING};
pub use self::site::{Ruling, Site, SiteProof};
use super::error::MarketError;
use super::records::{Record, Records};
use crate::config::MarketSettings;
use crate::model::identity::Identity;
use crate::model::site::SiteAddress;
use crate::runtime::clock::Clock;

/// The refusal of a decision about a site's owner, in a closed network.
pub const SITES_ARE_GIVEN: &str = "a closed network's sites are given and taken with `tollgate account edit --site` and `--remove-site`";
const MAX_CHECKS_AT_ONCE: usize = 32;
/// The most periodic checks at once. It is well under `MAX_CHECKS_AT_ONCE`, to leave room for publishers' own checks.
const RECHECKS_AT_ONCE: usize = 8;
const SOON: Duration = Duration::from_secs(30);
const MAX_WAIT_FOR_CHECK: Duration = Duration::from_secs(20);

/// Checks sites, and stores what it finds.
pub struct Sites {
    records: Arc<Records>,
    lookups: Lookups,
    permits: Semaphore,
    recheck_interval: Duration,
    clock: Clock,
}

/// A change to a site, made in the transaction that stores it.
trait SiteChange: FnOnce(&mut Site) -> Result<(), MarketError> + Send + 'static {}

impl<F: FnOnce(&mut Site) -> Result<(), MarketError> + Send + 'static> SiteChange for F {}

impl Sites {
    pub fn new(
        records: Arc<Records>,
        settings: &MarketSettings,
        clock: Clock,
    ) -> anyhow::Result<Self> {
        Ok(Self {
            records,
            lookups: Lookups::new(settings)?,
            permits: Semaphore::new(MAX_CHECKS_AT_ONCE),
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
    ) -> Result<Site, MarketError> {
        let key = address.hostname.to_string();
        let now = self.clock.now();
        let known = self.records.read(move |tx| Site::find(tx, &key)).await?;
        // Recent categories are reused, because Webshrinker charges for each answer and anyone can ask for a check.
        let categorised = known.and_then(|site| site.findings.categorised);
        let needs_categories = categorised.is_none_or(|then| then + self.recheck_interval <= now);
        let claim = move |site: &mut Site| {
            site.claim(publisher, ruling.force, now)?;
            site.apply(&ruling)
        };
        self.check(address, needs_categories, claim).await
    }

    /// Applies an admin's ruling to a site, without checking the site.
    pub async fn rule(&self, address: SiteAddress, ruling: Ruling) -> Result<Site, MarketError> {
        self.change(address, move |site| site.apply(&ruling)).await
    }

    /// Returns the address of every site in the store.
    pub async fn all(&self) -> Result<Vec<SiteAddress>, MarketError> {
        let sites = self.records.read(Site::all).await?;
        Ok(sites.into_iter().map(|site| site.address).collect())
    }

    /// Whether a site's last check is so old that the site should be checked again.
    pub fn is_due(&self, site: &Site) -> bool {
        let mut interval = self.recheck_interval;
        let failures = &site.findings.failures;
        if failures.iter().any(|one| one.ends_with(STILL_WORKING)) {
            interval = interval.min(SOON);
        }
        site.findings.checked <= self.clock.now() - interval
    }

    /// Checks these sites again, a few at a time.
    pub fn recheck(
        &self,
        sites: Vec<SiteAddress>,
    ) -> impl Stream<Item = Result<Site, MarketError>> {
        stream::iter(sites)
            .map(|address| self.check(address, true, |_| Ok(())))
            .buffer_unordered(RECHECKS_AT_ONCE)
    }

    async fn check(
        &self,
        address: SiteAddress,
        with_categories: bool,
        then: impl SiteChange,
    ) -> Result<Site, MarketError> {
        let Ok(permit) = timeout(MAX_WAIT_FOR_CHECK, self.permits.acquire()).await else {
            return Err(MarketError::Busy);
        };
        let answers = self.lookups.ask(&address, with_categories).await;
        drop(permit);
        let port = address.port;
        let now = self.clock.now();
        let record = move |site: &mut Site| {
            answers.record_in(&mut site.findings, now);
            site.address.port = port;
            then(site)
        };
        self.change(address, record).await
    }

    async fn change(
        &self,
        address: SiteAddress,
        change: impl SiteChange,
    ) -> Result<Site, MarketError> {
        let key = address.hostname.to_string();
        let update = move |site: Option<Site>| {
            let mut site = site.unwrap_or_else(|| Site::new(address));
            change(&mut site)?;
            Ok(site)
        };
        self.records.update(key, update).await
    }
}
