//! Matching campaigns with slots: which ads one visitor may be shown in one slot, and at what prices.

mod ads;
mod auction;
mod miss;
mod objection;
mod recent;

use std::sync::Arc;

use bytes::Bytes;
use serde_json::{Value, json};

pub use self::ads::Ads;
use self::ads::Selection;
use self::auction::Auction;
pub use self::recent::{AdRequest, Asker};
use self::recent::{RecentReplies, RequestKey};
use super::campaigns::{AllowedCampaigns, Campaign, Creative};
use super::delivery::{Entrant, Interest, Lineup, Lineups};
use super::inventory::{Item, Slot, Unit};
use crate::config::MarketSettings;
use crate::http::error::ApiError;
use crate::model::amount::Amount;
use crate::model::identity::Identity;
use crate::model::party::Party;
use crate::model::site::Hostname;
use crate::model::time::UnixMs;
use crate::model::visitor::Visitor;
use crate::pricing::PricingRules;
use crate::runtime::scheduler::Scheduler;

/// Builds the replies of `/units-for-slot` and `/slots/{id}/ads`.
pub struct Demand {
    lineups: Arc<Lineups>,
    scheduler: Arc<Scheduler>,
    min_price: Amount,
    max_campaigns_per_publisher: usize,
    allows_local_pages: bool,
    recent: RecentReplies,
}

impl Demand {
    pub fn new(
        lineups: Arc<Lineups>,
        scheduler: Arc<Scheduler>,
        settings: &MarketSettings,
    ) -> Self {
        Self {
            lineups,
            scheduler,
            min_price: settings.min_price.clone(),
            max_campaigns_per_publisher: settings.max_campaigns_per_publisher,
            allows_local_pages: settings.allow_private_hosts,
            recent: RecentReplies::default(),
        }
    }

    /// Returns the JSON of the offers for a slot, from the cache if possible. A newly built reply is passed through
    /// `hold`, which counts its bytes for as long as they are in memory.
    pub async fn offers(
        self: &Arc<Self>,
        question: AdRequest,
        visitor: Visitor<'_>,
        party: Party,
        now: UnixMs,
        hold: impl FnOnce(Vec<u8>) -> Result<Bytes, ApiError>,
    ) -> Result<Bytes, ApiError> {
        // The versions are read before the slot, so that a cached reply is never older than the versions it is kept
        // under.
        let epoch = self.lineups.epoch(now);
        let slot = self.lineups.catalog.item::<Slot>(&question.slot)?;
        let key = RequestKey {
            question: question.clone(),
            country: visitor.country.to_string(),
            os: visitor.user_agent.os().map(str::to_owned),
            browser: visitor.user_agent.browser().map(str::to_owned),
        };
        let write = async || {
            self.lineups.follow_approvals().await;
            let demand = Arc::clone(self);
            let visitor = visitor.into_owned();
            let job = self.scheduler.compute(move || {
                demand.write(&demand.lineups.at(now), &slot, &question, &visitor, now)
            });
            // Other visitors wait for the same reply, so writing it is the market's own work.
            let reply = self.scheduler.on_behalf_of(Party::Operator, job).await?;
            self.recent.count_bytes(&key, party, reply.len());
            hold(reply.into_bytes())
        };
        let cell = self.recent.cell_for(key.clone(), epoch, party);
        cell.get_or_try_init(write).await.cloned()
    }

    /// Returns the campaigns that this publisher may earn from now. With no publisher, any campaign is allowed.
    pub fn allowance_of(&self, publisher: Option<Identity>, now: UnixMs) -> AllowedCampaigns {
        let Some(publisher) = publisher else {
            return AllowedCampaigns::Any;
        };
        self.allowance_among(publisher, &self.lineups.board.live(now))
    }

    fn allowance_among(&self, publisher: Identity, live: &[Arc<Campaign>]) -> AllowedCampaigns {
        // The limit keeps a publisher's withdrawals few, and a closed network's publishers make none.
        if self.lineups.directory.is_some() {
            return AllowedCampaigns::Any;
        }
        AllowedCampaigns::of(publisher, live, self.max_campaigns_per_publisher)
    }

    /// Frees the cached replies that are out of date.
    pub fn sweep(&self, now: UnixMs) {
        self.recent.sweep(now);
    }

    fn write(
        &self,
        lineup: &Lineup,
        slot: &Item<Slot>,
        request: &AdRequest,
        visitor: &Visitor<'_>,
        now: UnixMs,
    ) -> String {
        let Lineups {
            catalog, directory, ..
        } = &*self.lineups;
        let site = catalog.site_of(slot);
        let slot_rules: Vec<Value> =
            serde_json::from_str(slot.fixed.rules.get()).unwrap_or_default();
        let page_host = match &request.asker {
            Asker::Tag(host) => host.as_deref(),
            Asker::AdView => None,
        };
        let auction = Auction {
            slot,
            site: &site,
            slot_rules: PricingRules::compile(&slot_rules),
            blocks: &catalog.blocks_of(slot),
            commission: directory
                .as_ref()
                .and_then(|directory| directory.commission_of(slot.owner.identity))
                .unwrap_or_default(),
            min_price: &self.min_price,
            visitor,
            now,
            host: page_host
                .or(site.hostname.as_ref().map(Hostname::as_str))
                .unwrap_or_default(),
            request,
            allowance: &self.allowance_among(slot.owner.identity, &lineup.live),
        };
        if request.asker == Asker::AdView {
            return self.write_for_ad_view(&auction, &lineup.entrants);
        }
        let selection = Selection {
            auction: &auction,
            catalog,
            directory: directory.as_deref(),
        };
        let objection = match directory {
            Some(directory) => {
                objection::in_closed_network(directory, slot.owner.identity, &site, page_host)
            }
            None => objection::in_open_network(&site, page_host, self.allows_local_pages),
        };
        let ads = selection.ads(&lineup.entrants, objection, self.fallback_of(slot));
        serde_json::to_string(&ads).unwrap_or_default()
    }

    /// Builds the reply of `/units-for-slot`. It joins JSON text that each campaign prepared in advance, because one
    /// reply may hold hundreds of campaigns.
    fn write_for_ad_view(&self, auction: &Auction<'_>, entrants: &[Entrant]) -> String {
        let Auction { slot, site, .. } = *auction;
        let mut offers = Vec::new();
        for entrant in entrants
            .iter()
            .filter(|entrant| auction.admit(entrant).is_ok())
        {
            let units = auction.priced_units(entrant);
            if !units.is_empty() {
                // An ad view makes its own choice among all that fit.
                entrant.note(Interest::count_fitted);
                entrant.note(Interest::count_won);
                offers.push((&entrant.campaign.terms.opening, units));
            }
        }
        let base = auction.input_base();
        let referrers = json!(site.accepted_referrers);
        let fallback = json!(
            self.fallback_of(slot)
                .map(|creative| auction.filled_in(&creative, None))
        );
        let head = format!(
            r#"{{"targetingInputBase":{base},"acceptedReferrers":{referrers},"fallbackUnit":{fallback},"campaigns":["#
        );
        let mut parts = vec![head.as_str()];
        for (index, (opening, units)) in offers.iter().enumerate() {
            let comma = if index > 0 { "," } else { "" };
            parts.extend([comma, opening, r#","unitsWithPrice":["#, units, "]}"]);
        }
        parts.push("]}");
        parts.concat()
    }

    fn fallback_of(&self, slot: &Item<Slot>) -> Option<Creative> {
        let unit = self
            .lineups
            .catalog
            .item::<Unit>(slot.details.fallback_unit.as_ref()?)
            .ok()?;
        Some(Creative {
            id: unit.ipfs.clone(),
            media_url: unit.fixed.media_url.clone(),
            media_mime: unit.fixed.media_mime.clone(),
            target_url: unit.fixed.target_url.clone(),
            ..Creative::default()
        })
    }
}
