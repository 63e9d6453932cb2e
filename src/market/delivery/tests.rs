//! Thirty simulated days of fifty campaigns, which all fit every visitor, on the real pacing and ranking.
//!
//! The market learns of spend five seconds late. To save time, a campaign is paced only once a minute, or
//! when it has spent a twentieth of an hour's share, and is ranked once in ten minutes.

use std::ops::Range;
use std::time::Duration;

use fastrand::Rng;

use super::ranking::{ExpectedPay, Rates};
use super::schedule::{Budget, Moment, Schedule};
use crate::campaign::prices::ExactPrices;
use crate::model::plan::{Editor, Pace, Plan, Versions};
use crate::model::progress::Progress;
use crate::model::time::{DAY, HOUR, SECOND, UnixMs};

const DAYS: usize = 30;
const HOURS: usize = DAYS * 24;
const STEP: Duration = SECOND.saturating_mul(5);
const STEPS_PER_HOUR: usize = 720;
const STEPS_PER_MINUTE: usize = 12;
const USUAL_VISITORS_PER_STEP: f64 = 3_000.0;
const SPIKE: Range<usize> = 9 * 24 + 13..9 * 24 + 16;
const OUTAGE: Range<usize> = 17 * 24 + 8..17 * 24 + 17;

struct Campaign {
    /// The prices of an impression, a click and a conversion.
    prices: [u64; 3],
    /// The true numbers of clicks and of conversions for an impression.
    rates: [f64; 2],
    amount: u64,
    daily_cap: Option<u64>,
    plan: Plan,
    budget: Budget,
    schedule: Schedule,
    progress: Progress,
    /// The campaign's rank and its chance, as the market last worked them out.
    pay: ExpectedPay,
    chance: f64,
    spent: u64,
    spent_as_paced: u64,
    by_hour: Vec<u64>,
    /// The most that it has spent in one step.
    largest_step: u64,
}

fn moment(step: usize) -> Moment {
    let now = UnixMs(0) + STEP * step as u32;
    Moment {
        now,
        day: now.floor(DAY),
    }
}

/// Returns the visitors of one step in an hour. Nights have a third of a midday's, and weekends seven tenths.
fn visitors_in(hour: usize) -> f64 {
    if OUTAGE.contains(&hour) {
        return 0.0;
    }
    let of_day = 1.0 - 0.5 * ((hour % 24) as f64 / 24.0 * std::f64::consts::TAU - 0.5).cos();
    let of_week = if hour / 24 % 7 >= 5 { 0.7 } else { 1.0 };
    USUAL_VISITORS_PER_STEP * of_day * of_week * if SPIKE.contains(&hour) { 10.0 } else { 1.0 }
}

/// Draws a number of rare events with this mean.
fn poisson(rng: &mut Rng, mean: f64) -> u64 {
    let (mut count, mut time) = (0, -rng.f64().ln());
    while time < mean {
        count += 1;
        time -= rng.f64().ln();
    }
    count
}

impl Campaign {
    /// Makes a campaign that wants about this many impressions. It pays by the impression, the click, both, or the
    /// impression and the conversion, and two have a daily cap in place of an even pace.
    fn new(number: usize, impressions: f64, rng: &mut Rng) -> Self {
        let click_rate = 0.001 * 10_f64.powf(rng.f64());
        let rates = [click_rate, click_rate * 0.1];
        let value = 500.0 * 20_f64.powf(rng.f64());
        let parts = [
            [1.0, 0.0, 0.0],
            [0.0, 1.0, 0.0],
            [0.5, 0.5, 0.0],
            [0.7, 0.0, 0.3],
        ][number % 4];
        let prices = [
            value * parts[0],
            value * parts[1] / rates[0],
            value * parts[2] / rates[1],
        ]
        .map(|price| price as u64);
        let amount = (value * impressions * (0.4 + 1.2 * rng.f64())) as u64;
        let daily_cap = (number % 25 == 24).then_some(amount / DAYS as u64);
        let dearest = prices.into_iter().max().unwrap().into();
        let budget = Budget {
            amount: amount.into(),
            start: UnixMs(0),
            end: UnixMs(0) + HOUR * HOURS as u32,
            dearest,
        };
        let plan = Plan {
            channel: "simulated".parse().unwrap(),
            creator: Default::default(),
            valid_until: budget.end,
            pace: if daily_cap.is_some() {
                Pace::Asap
            } else {
                Pace::Even
            },
            daily_cap: daily_cap.map(Into::into),
            keywords: Vec::new(),
            categories: Versions::new(Vec::new(), Editor::Trusted),
            ads: Vec::new(),
        };
        let progress = Progress::default();
        Self {
            schedule: Schedule::new(&budget, &progress, moment(0)),
            pay: Rates::measured(progress.counts).expect(&ExactPrices::default()),
            prices,
            rates,
            amount,
            daily_cap,
            plan,
            budget,
            progress,
            chance: 0.0,
            spent: 0,
            spent_as_paced: 0,
            by_hour: vec![0; HOURS],
            largest_step: 0,
        }
    }

    fn true_pay(&self) -> f64 {
        let [impression, click, conversion] = self.prices.map(|price| price as f64);
        impression + click * self.rates[0] + conversion * self.rates[1]
    }

    /// Does what the market does with a new reading of the campaign's spend.
    fn pace(&mut self, at: Moment) {
        self.progress.spent = self.spent.into();
        self.spent_as_paced = self.spent;
        let Self {
            plan,
            budget,
            progress,
            schedule,
            ..
        } = self;
        schedule.advance(budget, progress, true, at);
        let is_offered = self.spent < self.amount
            && schedule
                .rest(plan, budget, &progress.spent, at.now)
                .is_none();
        self.chance = if is_offered {
            schedule.chance(plan, budget, &progress.spent, at.now)
        } else {
            0.0
        };
    }

    fn rank(&mut self) {
        let [impression, click, conversion] = self.prices.map(Into::into);
        self.pay = Rates::measured(self.progress.counts).expect(&ExactPrices {
            impression,
            click,
            conversion,
        });
    }

    fn show(&mut self, impressions: u64, hour: usize, rng: &mut Rng) {
        let clicks = poisson(rng, impressions as f64 * self.rates[0]);
        let conversions = poisson(rng, impressions as f64 * self.rates[1]);
        let counts = &mut self.progress.counts;
        counts.impressions += impressions;
        counts.clicks += clicks;
        counts.conversions += conversions;
        let cost =
            impressions * self.prices[0] + clicks * self.prices[1] + conversions * self.prices[2];
        let paid = cost.min(self.amount - self.spent);
        self.spent += paid;
        self.by_hour[hour] += paid;
        self.largest_step = self.largest_step.max(paid);
    }

    fn by_day(&self) -> impl Iterator<Item = u64> {
        self.by_hour.chunks(24).map(|hours| hours.iter().sum())
    }
}

/// Runs the month. `demand` is what the campaigns want, as a part of the usual number of visitors.
fn simulate(seed: u64, demand: f64) -> Vec<Campaign> {
    let rng = &mut Rng::with_seed(seed);
    let wanted = demand * USUAL_VISITORS_PER_STEP * (STEPS_PER_HOUR * HOURS) as f64 / 50.0;
    let mut campaigns = Vec::from_iter((0..50).map(|number| Campaign::new(number, wanted, rng)));
    for step in 0..HOURS * STEPS_PER_HOUR {
        let hour = step / STEPS_PER_HOUR;
        if OUTAGE.contains(&hour) {
            continue;
        }
        if step % STEPS_PER_MINUTE == 0 {
            campaigns
                .iter_mut()
                .for_each(|campaign| campaign.pace(moment(step)));
        }
        if step % (10 * STEPS_PER_MINUTE) == 0 {
            campaigns.iter_mut().for_each(Campaign::rank);
            campaigns.sort_by(|one, other| other.pay.cmp(&one.pay));
        }
        let mut left = visitors_in(hour);
        for campaign in &mut campaigns {
            let shown = (left * campaign.chance + rng.f64())
                .floor()
                .min(left.floor());
            if shown > 0.0 {
                left -= shown;
                campaign.show(shown as u64, hour, rng);
            }
            if campaign.spent - campaign.spent_as_paced > campaign.amount / (20 * HOURS as u64) {
                campaign.pace(moment(step));
            }
        }
    }
    campaigns
}

/// Returns the most that publishers could expect from one who knew every rate and did not have to pace at all. No choice
/// under any pacing does better.
fn best_in_hindsight(campaigns: &mut [Campaign]) -> f64 {
    let mut visitors: f64 = (0..HOURS)
        .map(|hour| visitors_in(hour) * STEPS_PER_HOUR as f64)
        .sum();
    campaigns.sort_by(|one, other| other.true_pay().total_cmp(&one.true_pay()));
    let mut earned = 0.0;
    for campaign in campaigns {
        let shown = visitors.min(campaign.amount as f64 / campaign.true_pay());
        earned += shown * campaign.true_pay();
        visitors -= shown;
    }
    earned
}

/// The suite runs one seed. `SIMULATION_SEEDS=20` runs more, and `--nocapture` prints what they measure.
fn seeds() -> Range<u64> {
    0..std::env::var("SIMULATION_SEEDS").map_or(1, |count| count.parse().unwrap())
}

#[test]
fn with_visitors_enough_every_budget_is_spent_evenly_and_no_cap_is_passed() {
    for seed in seeds() {
        let (mut worst_day, mut least_spent, mut worst_cap, mut paced) =
            (0.0_f64, 1.0_f64, 0.0_f64, 0);
        for campaign in simulate(seed, 0.15) {
            if let Some(cap) = campaign.daily_cap {
                let most = campaign.by_day().max().unwrap();
                assert!(
                    most >= cap
                        && most - cap
                            <= campaign.largest_step + campaign.amount / (20 * HOURS as u64),
                    "{most} against a cap of {cap}"
                );
                worst_cap = worst_cap.max(most as f64 / cap as f64 - 1.0);
                continue;
            }
            least_spent = least_spent.min(campaign.spent as f64 / campaign.amount as f64);
            if campaign.amount / (HOURS as u64) < 10 * campaign.prices.into_iter().max().unwrap() {
                continue;
            }
            paced += 1;
            let mut left = campaign.amount;
            for (day, spent) in campaign.by_day().enumerate() {
                if day != OUTAGE.start / 24 {
                    let share = left as f64 / (DAYS - day) as f64;
                    worst_day = worst_day.max((spent as f64 / share - 1.0).abs());
                }
                left -= spent;
            }
            let idle = Vec::from_iter((0..HOURS).filter(|hour| campaign.by_hour[*hour] == 0));
            assert_eq!(idle, Vec::from_iter(OUTAGE), "seed {seed}");
        }
        println!(
            "seed {seed}: {paced} campaigns within {worst_day:.4} of a day's share, {least_spent:.4} spent, caps passed by {worst_cap:.4}"
        );
        assert!(paced >= 30 && worst_day <= 0.1 && least_spent >= 0.99);
    }
}

#[test]
fn with_too_few_visitors_publishers_earn_nearly_the_best_that_hindsight_allows() {
    for seed in seeds() {
        let mut campaigns = simulate(seed, 2.0);
        let earned: u64 = campaigns.iter().map(|campaign| campaign.spent).sum();
        let part = earned as f64 / best_in_hindsight(&mut campaigns);
        println!("seed {seed}: {part:.4} of the best");
        assert!(part >= 0.95, "seed {seed}: {part}");
    }
}
