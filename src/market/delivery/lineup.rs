//! The campaigns that are not over, each with all that is known of it before a visitor comes.

use std::iter::successors;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

use jiff::tz::TimeZone;
use parking_lot::Mutex;

use super::interest::Interest;
use super::ranking::Rates;
use super::readings::Readings;
use super::schedule::{Budget, Moment, Rest};
use super::schedules::{Pacing, Schedules};
use crate::accounts::Directory;
use crate::analytics::Span;
use crate::market::campaigns::{Board, Campaign, OfferedPlan, OfferedUnit, Status};
use crate::market::error::MarketError;
use crate::market::inventory::Catalog;
use crate::model::amount::Amount;
use crate::model::asset::{Asset, Assets, power_of_ten};
use crate::model::channel::{ChannelId, MAX_RENEWALS};
use crate::model::plan::Plan;
use crate::model::progress::Progress;
use crate::model::reply::Delivery;
use crate::model::time::UnixMs;
use crate::runtime::blocking_pool::PoolError;
use crate::runtime::scheduler::Scheduler;

/// Draws up lineups.
pub struct Lineups {
    pub board: Arc<Board>,
    pub catalog: Arc<Catalog>,
    pub readings: Arc<Readings>,
    pub schedules: Schedules,
    pub known_assets: Assets,
    /// The accounts, if the network is closed.
    pub directory: Option<Arc<Directory>>,
    /// The catalog has the plans that were approved up to this revision of the directory.
    pub approvals_followed: AtomicI64,
    /// The lineup of the latest epoch, which all who ask in it share.
    pub latest: Mutex<Option<(Epoch, Arc<Lineup>)>>,
}

/// A stretch of time in which a lineup stays the same. Whole seconds are enough, because rules see no finer time.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Epoch {
    pub second: i64,
    pub board_version: u64,
    pub catalog_revision: i64,
    pub directory_revision: Option<i64>,
    pub approvals_followed: i64,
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
    pub rest: Option<Rest>,
    /// The part of the visitors who are to be shown the campaign.
    pub chance: f64,
    pub(super) budget: Budget,
    pub(super) spent: Amount,
    /// The campaign's schedule, once the market has asked for its spend.
    pub(super) pacing: Option<Pacing>,
    pub rates: Rates,
    /// The decimals of the campaign's asset.
    pub decimals: u8,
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
    AwaitsPredecessor,
}

impl Lineups {
    pub fn epoch(&self, now: UnixMs) -> Epoch {
        Epoch {
            second: now.seconds(),
            board_version: self.board.version(),
            catalog_revision: self.catalog.revision(),
            directory_revision: self
                .directory
                .as_ref()
                .map(|directory| directory.revision()),
            approvals_followed: self.approvals_followed.load(SeqCst),
        }
    }

    /// Reads the plans of the campaigns that were approved since the last call. Until then those stay held, since the
    /// catalog may have ads that were not approved.
    pub async fn follow_approvals(&self) {
        let Some(directory) = &self.directory else {
            return;
        };
        let revision = directory.revision();
        // The catalog reports its own failures.
        if revision > self.approvals_followed.load(SeqCst)
            && self.catalog.follow_store().await.is_ok()
        {
            self.approvals_followed.fetch_max(revision, SeqCst);
        }
    }

    /// Returns the lineup. This function blocks while one is drawn up.
    pub fn at(&self, now: UnixMs) -> Arc<Lineup> {
        let mut latest = self.latest.lock();
        let epoch = self.epoch(now);
        match &*latest {
            Some((made, lineup)) if *made == epoch => Arc::clone(lineup),
            _ => Arc::clone(&latest.insert((epoch, Arc::new(self.draw_up(now)))).1),
        }
    }

    /// Draws up a lineup, and moves every schedule in it on.
    fn draw_up(&self, now: UnixMs) -> Lineup {
        let at = self.moment(now);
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
                lineup.entrants.push(self.entrant(campaign, at));
            }
        }
        lineup
    }

    /// Returns how a campaign's delivery is going, or else why the market cannot say.
    pub fn delivery_of(&self, id: &ChannelId, now: UnixMs) -> Result<Delivery, &'static str> {
        let campaign = self
            .board
            .find(id.as_str())
            .map_err(|_| "the market has not heard of it yet")?;
        if self.is_over(&campaign, now) {
            return Err("it has ended, closed or run out");
        }
        Ok(self.delivery(&self.entrant(campaign, self.moment(now)), now))
    }

    pub fn delivery(&self, entrant: &Entrant, now: UnixMs) -> Delivery {
        entrant.delivery(&self.asset_of(&entrant.campaign), now)
    }

    /// Moves the schedules on and saves them, so that days begin and outages are noticed without any visitor.
    pub async fn keep_schedules(
        self: Arc<Self>,
        scheduler: &Scheduler,
        now: UnixMs,
    ) -> Result<(), MarketError> {
        self.follow_approvals().await;
        let lineups = Arc::clone(&self);
        scheduler
            .compute(move || lineups.at(now))
            .await
            .map_err(PoolError::Panicked)?;
        // A campaign can have a plan while a restart has lost it from the board.
        let is_kept =
            |id: &ChannelId| self.board.get(id.as_str()).is_some() || self.catalog.has_plan(id);
        self.schedules.save(is_kept).await
    }

    fn moment(&self, now: UnixMs) -> Moment {
        let zone = self.directory.as_ref().map_or(TimeZone::UTC, |directory| {
            directory.settings.timezone.zone.clone()
        });
        Moment {
            now,
            day: Span::Day.start_of(now, &zone),
        }
    }

    fn asset_of(&self, campaign: &Campaign) -> Asset {
        self.known_assets
            .get(campaign.terms.channel.deposit_asset.identity)
    }

    fn entrant(&self, campaign: Arc<Campaign>, at: Moment) -> Entrant {
        let progress = self.readings.of(&campaign);
        let decimals = self.asset_of(&campaign).decimals;
        // The plan is read after the hold, so that it is at least as new as the approval.
        let stop = self.stop_of(&campaign, at.now);
        let mut entrant = Entrant {
            plan: self.catalog.plan_of(&campaign.terms.channel),
            stop,
            rest: None,
            chance: 1.0,
            budget: budget_of(&campaign),
            spent: Amount::ZERO,
            pacing: None,
            rates: Rates::measured(
                progress
                    .as_ref()
                    .map(|progress| progress.counts)
                    .unwrap_or_default(),
            ),
            decimals,
            scale: power_of_ten(self.known_assets.most_decimals() - decimals),
            campaign,
        };
        let Some(progress) = progress else {
            // Right after a start, a campaign that may be ahead waits for its spend.
            if entrant.plan.is_some() {
                entrant.stop.get_or_insert(Stop::NotLive);
            }
            return entrant;
        };
        let could_run = entrant.stop.is_none() && !entrant.units().is_empty();

        let pacing =
            self.schedules
                .advance(entrant.id(), &entrant.budget, &progress, could_run, at);
        if let Some(OfferedPlan { plan, .. }) = entrant.plan.as_deref() {
            entrant.chance = pacing
                .schedule
                .chance(plan, &entrant.budget, &progress.spent, at.now);
            entrant.rest = pacing
                .schedule
                .rest(plan, &entrant.budget, &progress.spent, at.now);
        }
        Entrant {
            spent: progress.spent,
            pacing: Some(pacing),
            ..entrant
        }
    }

    /// Whether a campaign has ended, closed or run out. Its sentry tells that before the validators have signed it.
    fn is_over(&self, campaign: &Campaign, now: UnixMs) -> bool {
        let is_spent = |progress: Progress| {
            progress.closed || progress.spent >= campaign.terms.channel.deposit
        };
        Status::OVER.contains(&campaign.status(now))
            || self.readings.of(campaign).is_some_and(is_spent)
    }

    /// Whether a campaign renews one that is not over, or one whose own predecessor is not.
    fn has_running_predecessor(&self, campaign: &Campaign, now: UnixMs) -> bool {
        let creator = campaign.terms.channel.creator.identity;
        let before = |later: &Campaign| {
            let earlier = self
                .board
                .get(later.terms.channel.spec.renews.as_ref()?.as_str())?;
            (earlier.terms.channel.creator.identity == creator).then_some(earlier)
        };
        let earlier = successors(before(campaign), |later| before(later));
        earlier
            .take(MAX_RENEWALS)
            .any(|one| !self.is_over(&one, now))
    }

    fn stop_of(&self, campaign: &Campaign, now: UnixMs) -> Option<Stop> {
        let terms = &campaign.terms;
        let directory = self.directory.as_ref();
        if let Some(directory) = directory
            && (directory.hold_on(&terms.channel).is_some()
                || directory
                    .is_released_after(&terms.channel.id, self.approvals_followed.load(SeqCst)))
        {
            return Some(Stop::Held);
        }
        if terms.controls.pauses() {
            return Some(Stop::Paused);
        }
        if self.has_running_predecessor(campaign, now) {
            return Some(Stop::AwaitsPredecessor);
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

fn budget_of(campaign: &Campaign) -> Budget {
    let channel = &campaign.terms.channel;
    Budget {
        amount: channel.deposit.clone(),
        start: channel.spec.active_from.unwrap_or(campaign.first_seen),
        end: channel.spec.withdraw_period_start,
        dearest: channel.spec.dearest_price(),
    }
}

impl Entrant {
    /// Counts something about a slot, for the day that the campaign falls behind.
    pub fn note(&self, count: fn(&Interest)) {
        if let Some(pacing) = &self.pacing {
            count(&pacing.interest);
        }
    }

    pub fn id(&self) -> &ChannelId {
        &self.campaign.terms.channel.id
    }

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
