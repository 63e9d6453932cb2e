//! One campaign's schedule of spending. Nothing here does I/O or reads a clock.
//!
//! A schedule is a straight line from one point to the whole budget at the campaign's end. A campaign may catch up with
//! it within a day. What it has missed by midnight, or while it was not offered, is spread over the time that is left.

use std::time::Duration;

use num_traits::ToPrimitive;
use serde::{Deserialize, Serialize};

use crate::model::amount::Amount;
use crate::model::plan::{Pace, Plan};
use crate::model::progress::Progress;
use crate::model::time::{HOUR, MINUTE, UnixMs};

/// A campaign is behind once it lacks the share of this much time, which is a tenth of a day.
const BEHIND_AFTER: Duration = MINUTE.saturating_mul(144);
/// A campaign that was not offered for longer than this has had a pause or an outage.
const LONGEST_GAP: Duration = MINUTE.saturating_mul(5);

/// A campaign is shown to fewer and fewer visitors once it is within this time's share of being ahead.
const EASING: Duration = MINUTE.saturating_mul(15);

/// What a campaign has to spend, and when.
pub struct Budget {
    pub amount: Amount,
    pub start: UnixMs,
    pub end: UnixMs,
    /// The highest price of any event.
    pub dearest: Amount,
}

/// An instant, with the start of its day.
#[derive(Clone, Copy)]
pub struct Moment {
    pub now: UnixMs,
    pub day: UnixMs,
}

/// Why a campaign that could run is not offered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rest {
    Ahead,
    Capped,
}

/// A campaign's schedule. Its JSON is a stored format: a field may be added with a default, and never renamed.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Schedule {
    /// The line begins at this time, with `due_since`.
    since: UnixMs,
    due_since: Amount,
    /// The spend in bulk that the line allows for.
    bulk: Amount,
    day: UnixMs,
    spent_before_day: Amount,
    has_begun: bool,
    /// Whether the line was lowered because the campaign was behind, and the campaign has not kept up with it since.
    fell_short: bool,
    /// Whether the campaign was behind already when it was last offered again, today.
    #[serde(skip)]
    resumed_behind: bool,
    /// When this process last found the campaign offered.
    #[serde(skip)]
    last_offered: Option<UnixMs>,
}

impl Schedule {
    pub fn new(budget: &Budget, progress: &Progress, at: Moment) -> Self {
        let began_today = budget.start >= at.day;
        Self {
            since: budget.start,
            due_since: Amount::ZERO,
            bulk: Amount::ZERO,
            day: at.day,
            spent_before_day: if began_today {
                Amount::ZERO
            } else {
                progress.spent.clone()
            },
            has_begun: false,
            fell_short: false,
            resumed_behind: false,
            last_offered: None,
        }
    }

    /// Moves the schedule on, and returns whether what is stored of it has changed. `could_run` says whether anything but
    /// its pace keeps the campaign from being offered.
    pub fn advance(
        &mut self,
        budget: &Budget,
        progress: &Progress,
        could_run: bool,
        at: Moment,
    ) -> bool {
        let (now, spent) = (at.now, &progress.spent);
        let mut has_changed = false;
        if progress.spent_in_bulk > self.bulk {
            let mut due = self.due(budget, now);
            due += &progress.spent_in_bulk.saturating_sub(&self.bulk);
            self.begin_line(budget, now, due);
            self.bulk = progress.spent_in_bulk.clone();
            has_changed = true;
        }
        if at.day > self.day {
            self.begin_day(budget, spent, at);
            has_changed = true;
        }
        if could_run {
            if self
                .last_offered
                .is_none_or(|last| last.until(now) > LONGEST_GAP)
            {
                self.resume(budget, spent, now);
                has_changed = true;
            }
            self.last_offered = Some(now);
        }
        if self.fell_short && self.is_ahead(budget, spent, now) {
            self.fell_short = false;
            has_changed = true;
        }
        has_changed
    }

    /// Returns why a campaign with this plan is not to be offered now, if it is not.
    pub fn rest(&self, plan: &Plan, budget: &Budget, spent: &Amount, now: UnixMs) -> Option<Rest> {
        if plan
            .daily_cap
            .as_ref()
            .is_some_and(|cap| self.spent_today(spent) >= *cap)
        {
            return Some(Rest::Capped);
        }
        (plan.pace == Pace::Even && self.is_ahead(budget, spent, now)).then_some(Rest::Ahead)
    }

    /// Returns the part of the visitors, above 0 and up to 1, who are to be shown a campaign that is not resting. Spend
    /// reaches the market seconds late, and in a rush of visitors those seconds would otherwise take hours of budget.
    pub fn chance(&self, plan: &Plan, budget: &Budget, spent: &Amount, now: UnixMs) -> f64 {
        const STEPS: u16 = 1_000;
        let easing = self.share_of(budget, EASING.min(now.until(budget.end) / 2));
        let lead = spent.saturating_sub(&self.due(budget, now));
        let room = self.lead(budget, now).saturating_sub(&lead);
        if plan.pace == Pace::Asap || room >= easing {
            return 1.0;
        }
        let steps = room
            .share(&u64::from(STEPS).into(), &easing)
            .as_big()
            .to_u16()
            .unwrap_or(STEPS);
        (f64::from(steps + 1) / f64::from(STEPS)).powi(2)
    }

    pub fn spent_today(&self, spent: &Amount) -> Amount {
        spent.saturating_sub(&self.spent_before_day)
    }

    pub fn day(&self) -> UnixMs {
        self.day
    }

    pub fn is_behind(&self, budget: &Budget, spent: &Amount, now: UnixMs) -> bool {
        self.fell_short || self.lags(budget, spent, now)
    }

    /// Whether all that the campaign lacks dates from before it was last offered again.
    pub fn is_behind_from_before(&self, budget: &Budget, spent: &Amount, now: UnixMs) -> bool {
        self.resumed_behind && !self.lags(budget, spent, now)
    }

    fn is_ahead(&self, budget: &Budget, spent: &Amount, now: UnixMs) -> bool {
        spent.saturating_sub(&self.due(budget, now)) > self.lead(budget, now)
    }

    fn lags(&self, budget: &Budget, spent: &Amount, now: UnixMs) -> bool {
        let mut allowed = self.share_of(budget, BEHIND_AFTER);
        allowed += &budget.dearest;
        self.has_begun && self.due(budget, now).saturating_sub(spent) > allowed
    }

    /// Lets each day begin even, by spreading what the day before has spent too little or too much.
    fn begin_day(&mut self, budget: &Budget, spent: &Amount, Moment { now, day }: Moment) {
        self.fell_short = self.lags(budget, spent, now);
        let least = spent.saturating_sub(&self.lead(budget, now));
        let due = self.due(budget, now).clamp(least, spent.clone());
        self.begin_line(budget, now, due);
        self.resumed_behind = false;
        self.day = day;
        self.spent_before_day = spent.clone();
    }

    fn resume(&mut self, budget: &Budget, spent: &Amount, now: UnixMs) {
        self.fell_short |= self.lags(budget, spent, now);
        self.resumed_behind = self.fell_short;
        self.has_begun = true;
        if self.due(budget, now) > *spent {
            self.begin_line(budget, now, spent.clone());
        }
    }

    fn begin_line(&mut self, budget: &Budget, now: UnixMs, due: Amount) {
        self.since = now.max(budget.start);
        self.due_since = due.min(budget.amount.clone());
    }

    /// Returns what should have been spent by now.
    fn due(&self, budget: &Budget, now: UnixMs) -> Amount {
        let mut due = self.share_of(budget, self.since.until(now));
        due += &self.due_since;
        due
    }

    /// Returns how far a campaign may be in front of the line: an hour's share, and its dearest event. The share shrinks
    /// in the last two hours, or the last would have nothing left.
    fn lead(&self, budget: &Budget, now: UnixMs) -> Amount {
        let mut lead = self.share_of(budget, HOUR.min(now.until(budget.end) / 2));
        lead += &budget.dearest;
        lead
    }

    /// Returns by how much the line rises in this time.
    fn share_of(&self, budget: &Budget, time: Duration) -> Amount {
        let millis =
            |time: Duration| Amount::from(u64::try_from(time.as_millis()).unwrap_or(u64::MAX));
        let length = self.since.until(budget.end);
        budget
            .amount
            .saturating_sub(&self.due_since)
            .share(&millis(time.min(length)), &millis(length))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::time::DAY;

    /// A campaign of ten days whose hour's share is 100, and whose dearest event costs 5.
    struct Run {
        budget: Budget,
        schedule: Schedule,
        progress: Progress,
        now: UnixMs,
    }

    fn instant(now: UnixMs) -> Moment {
        Moment {
            now,
            day: now.floor(DAY),
        }
    }

    impl Run {
        fn new() -> Self {
            let (now, progress) = (UnixMs(0), Progress::default());
            let budget = Budget {
                amount: 24_000.into(),
                start: now,
                end: now + 10 * DAY,
                dearest: 5.into(),
            };
            let schedule = Schedule::new(&budget, &progress, instant(now));
            let mut run = Self {
                budget,
                schedule,
                progress,
                now,
            };
            run.step(true);
            run
        }

        fn step(&mut self, could_run: bool) {
            self.schedule
                .advance(&self.budget, &self.progress, could_run, instant(self.now));
        }

        fn pass(&mut self, hours: u32, could_run: bool) {
            for _ in 0..hours * 60 {
                self.now = self.now + MINUTE;
                self.step(could_run);
            }
        }

        /// Returns the most that can have been spent without being ahead.
        fn limit(&self) -> u64 {
            let is_ahead = |spent: &u64| {
                self.schedule
                    .is_ahead(&self.budget, &(*spent).into(), self.now)
            };
            (0..).find(is_ahead).unwrap() - 1
        }

        fn is_behind(&self) -> bool {
            self.schedule
                .is_behind(&self.budget, &self.progress.spent, self.now)
        }
    }

    #[test]
    fn a_campaign_may_lead_by_an_hours_share_and_its_dearest_event_and_catch_up_within_a_day() {
        let mut run = Run::new();
        assert_eq!(run.limit(), 105);
        run.pass(2, true);
        assert!(!run.is_behind());
        run.pass(8, true);
        assert_eq!((run.limit(), run.is_behind()), (1_105, true));
    }

    #[test]
    fn what_a_pause_a_restart_or_a_whole_day_has_missed_is_spread_over_the_rest() {
        let mut paused = Run::new();
        paused.pass(5 * 24 - 6, false);
        paused.step(true);
        // The budget is spread over 126 hours.
        assert_eq!((paused.limit(), paused.is_behind()), (195, true));

        let mut restarted = Run::new();
        restarted.pass(20, true);
        restarted.schedule = serde_json::from_value(serde_json::json!(restarted.schedule)).unwrap();
        restarted.step(true);
        assert_eq!(restarted.limit(), 114);
        for (hours, is_from_before) in [(2, true), (1, false)] {
            restarted.pass(hours, true);
            let Run {
                schedule,
                budget,
                progress,
                now,
            } = &restarted;
            assert_eq!(
                schedule.is_behind_from_before(budget, &progress.spent, *now),
                is_from_before
            );
        }

        let mut unvisited = Run::new();
        unvisited.pass(24, true);
        assert_eq!((unvisited.limit(), unvisited.is_behind()), (116, true));
        unvisited.progress.spent = 117.into();
        unvisited.step(true);
        assert!(!unvisited.is_behind());
    }

    #[test]
    fn a_bulk_upload_lowers_the_shares_at_once_and_a_rush_of_visitors_at_midnight() {
        let mut uploaded = Run::new();
        uploaded.progress.spent = 12_000.into();
        uploaded.progress.spent_in_bulk = 12_000.into();
        uploaded.step(true);
        assert_eq!(uploaded.limit(), 12_055);
        assert_eq!(uploaded.schedule.spent_today(&12_000.into()), 12_000.into());

        let mut rushed = Run::new();
        rushed.progress.spent = 12_000.into();
        rushed.pass(23, true);
        assert_eq!(rushed.limit(), 2_405);
        rushed.pass(2, true);
        assert_eq!(
            (rushed.limit(), rushed.schedule.spent_today(&12_000.into())),
            (12_012, 0.into())
        );
    }
}
