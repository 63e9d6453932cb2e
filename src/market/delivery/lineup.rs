//! The campaigns that are not over, each with all that is known of it before a visitor comes.

use std::sync::Arc;

use super::ranking::Rates;
use super::readings::Readings;
use crate::accounts::Directory;
use crate::market::campaigns::{Board, Campaign, OfferedPlan, OfferedUnit, Status};
use crate::market::inventory::Catalog;
use crate::model::amount::Amount;
use crate::model::asset::{Assets, power_of_ten};
use crate::model::plan::Plan;
use crate::model::progress::Progress;
use crate::model::time::UnixMs;

/// Draws up lineups.
pub struct Lineups {
    pub board: Arc<Board>,
    pub catalog: Arc<Catalog>,
    pub readings: Arc<Readings>,
    pub known_assets: Assets,
    /// The accounts, if the network is closed.
    pub directory: Option<Arc<Directory>>,
}

/// The campaigns that are not over at one moment, oldest first.
pub struct Lineup {
    pub entrants: Vec<Entrant>,
    /// The campaigns whose status is `Active` or `Ready`.
    pub live: Vec<Arc<Campaign>>,
}

/// A campaign in a lineup.
pub struct Entrant {
    pub campaign: Arc<Campaign>,
    plan: Option<Arc<OfferedPlan>>,
    pub stop: Option<Stop>,
    pub rates: Rates,
    /// The factor that turns the smallest unit of the campaign's asset into that of the asset with the most decimals.
    pub scale: Amount,
}

/// Why a campaign is offered to nobody.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stop {
    Held,
    NotLive,
    Paused,
    NotStarted,
}

impl Lineups {
    pub fn at(&self, now: UnixMs) -> Lineup {
        let running = self
            .board
            .with_status(now, |status| !Status::OVER.contains(&status));
        let mut lineup = Lineup {
            entrants: Vec::new(),
            live: Vec::new(),
        };
        for campaign in running {
            if Status::LIVE.contains(&campaign.status(now)) {
                lineup.live.push(Arc::clone(&campaign));
            }
            if !self.is_over(&campaign, now) {
                lineup.entrants.push(self.entrant(campaign, now));
            }
        }
        lineup
    }

    pub fn entrant(&self, campaign: Arc<Campaign>, now: UnixMs) -> Entrant {
        let progress = self.readings.of(&campaign).unwrap_or_default();
        let asset = self
            .known_assets
            .get(campaign.terms.channel.deposit_asset.identity);
        Entrant {
            rates: Rates::measured(progress.counts),
            scale: power_of_ten(self.known_assets.most_decimals() - asset.decimals),
            plan: self.catalog.plan_of(&campaign.terms.channel),
            stop: self.stop_of(&campaign, now),
            campaign,
        }
    }

    /// Whether a campaign has ended, closed or run out. Its sentry tells that before the validators have signed it.
    pub fn is_over(&self, campaign: &Campaign, now: UnixMs) -> bool {
        let is_spent = |progress: Progress| {
            progress.closed || progress.spent >= campaign.terms.channel.deposit
        };
        Status::OVER.contains(&campaign.status(now))
            || self.readings.of(campaign).is_some_and(is_spent)
    }

    fn stop_of(&self, campaign: &Campaign, now: UnixMs) -> Option<Stop> {
        let terms = &campaign.terms;
        let directory = self.directory.as_ref();
        if directory.is_some_and(|directory| directory.hold_on(&terms.channel).is_some()) {
            return Some(Stop::Held);
        }
        if terms.controls.pauses() {
            return Some(Stop::Paused);
        }
        let is_early = |start: Option<UnixMs>| start.is_some_and(|start| now < start);
        match campaign.status(now) {
            _ if is_early(terms.controls.start) => Some(Stop::NotStarted),
            Status::Waiting => Some(Stop::NotStarted),
            Status::Active | Status::Ready => None,
            // A closed network pays from its logs, so a new campaign need not wait for its worker's first heartbeat.
            Status::Initializing if directory.is_some() && !is_early(terms.active_from) => None,
            _ => Some(Stop::NotLive),
        }
    }
}

impl Entrant {
    pub fn plan(&self) -> Option<&Plan> {
        Some(&self.plan.as_ref()?.plan)
    }

    /// Returns the ads that the campaign shows now.
    pub fn units(&self) -> &[OfferedUnit] {
        match &self.plan {
            _ if !self.campaign.terms.is_showable => &[],
            Some(plan) => &plan.units,
            None => &self.campaign.terms.units,
        }
    }
}
