//! Playing the history through a sentry whose clock is stepped from its first day up to now.

use anyhow::Result;
use fastrand::Rng;
use futures_util::future::try_join_all;
use serde_json::json;

use super::calendar::{self, DAYS, Step, SteppedClock};
use super::campaigns::Booked;
use super::roster::{Roster, Showing};
use crate::cli::demo::setup::COUNTRY_HEADER;
use crate::client::SentryClient;
use crate::model::asset::Units;
use crate::model::event_type::{CLICK, IMPRESSION};
use crate::model::time::{DAY, IsoTime, UnixMs};

/// The seed is fixed, so that the history depends on nothing but the weekday and the hour.
const SEED: u64 = 1;
/// The day at whose start the statement is made.
const STATEMENT_DAY: u32 = DAYS - 14;
/// The day from which a publisher that cheats has `CHEATING_FACTOR` times its usual clicks.
const CHEATING_DAY: u32 = DAYS - 7;
const CHEATING_FACTOR: f64 = 10.0;
/// Each country, with its share of the traffic.
const COUNTRIES: [(&str, f64); 5] = [
    ("US", 0.42),
    ("DE", 0.23),
    ("BR", 0.16),
    ("JP", 0.12),
    ("BG", 0.07),
];
/// The sales of a campaign that pays for them, on an average day.
const SALES_A_DAY: f64 = 0.8;

/// The history, while it is being played.
pub struct History<'a> {
    operator: &'a SentryClient,
    clock: &'a SteppedClock,
    first_day: UnixMs,
    random: Rng,
}

impl<'a> History<'a> {
    pub fn new(operator: &'a SentryClient, clock: &'a SteppedClock, first_day: UnixMs) -> Self {
        Self {
            operator,
            clock,
            first_day,
            random: Rng::with_seed(SEED),
        }
    }

    /// Approves the roster's campaigns, and plays every day up to `now`. Successors are added to the roster.
    pub async fn play(mut self, roster: &mut Roster, now: UnixMs) -> Result<()> {
        for campaign in &roster.campaigns {
            campaign.approve(self.operator).await?;
        }
        for day in 0..=DAYS {
            let midnight = self.midnight(day);
            self.clock.set(midnight);
            if day == STATEMENT_DAY {
                let period = json!({"until": IsoTime(midnight)});
                self.operator.make_statement(&period).await?;
            }
            self.renew_ended(roster, midnight).await?;

            let mut running = Vec::new();
            for campaign in &roster.campaigns {
                if self.start_of(campaign) <= midnight && midnight < campaign.end() {
                    running.push(campaign);
                }
            }
            for step in calendar::steps_of(midnight, now) {
                self.clock.set(step.at);
                for campaign in &running {
                    self.play_step(roster, campaign, step).await?;
                }
            }
            // The operator's read seals the log, which dates the day's earnings for statements.
            for campaign in running {
                let mut log = self.operator.log_after(campaign.id(), now);
                log.next_page().await?;
            }
        }
        Ok(())
    }

    fn midnight(&self, day: u32) -> UnixMs {
        self.first_day + day * DAY
    }

    fn start_of(&self, campaign: &Booked) -> UnixMs {
        self.midnight(campaign.script.first_day)
    }

    async fn renew_ended(&self, roster: &mut Roster, midnight: UnixMs) -> Result<()> {
        let mut successors = Vec::new();
        for campaign in &roster.campaigns {
            if let Some(terms) = &campaign.script.renewal
                && campaign.end() == midnight
            {
                let creator = roster.client_of(campaign.channel.creator.identity, self.operator)?;
                let successor = campaign.renew(&creator, terms, midnight).await?;
                successor.approve(self.operator).await?;
                successors.push(successor);
            }
        }
        roster.campaigns.extend(successors);
        Ok(())
    }

    /// Sends a campaign's events of one step in bulk, as its creator. A request has one country.
    async fn play_step(&mut self, roster: &Roster, campaign: &Booked, step: Step) -> Result<()> {
        let creator = roster.client_of(campaign.channel.creator.identity, self.operator)?;
        let showings = roster.showings(campaign);
        let luck = 0.85 + 0.3 * self.random.f64();
        let views = f64::from(campaign.script.views_a_day) * step.traffic * luck;
        let mut requests = Vec::new();
        for (country, share) in COUNTRIES {
            let events = self.events(&showings, views * share, step.at)?;
            if !events.is_empty() {
                let body = format!(r#"{{"events":[{}]}}"#, events.join(","));
                requests.push(submit(&creator, campaign, body, country));
            }
        }
        try_join_all(requests).await?;

        if campaign.script.cpa.is_some() {
            for _ in 0..self.round(SALES_A_DAY * step.traffic * luck) {
                self.sell(&creator, campaign, &showings).await?;
            }
        }
        Ok(())
    }

    /// Returns the JSON of about this many impressions, and of their clicks.
    fn events(&mut self, showings: &[Showing<'_>], views: f64, at: UnixMs) -> Result<Vec<String>> {
        let all_weights: u32 = showings.iter().map(|showing| showing.place.weight).sum();
        let mut events = Vec::new();
        for showing in showings {
            let place = showing.place;
            let impressions = views * f64::from(place.weight) / f64::from(all_weights);
            let mut clicks = impressions * f64::from(place.clicks_per_mille) / 1_000.0;
            if place.cheats && at >= self.midnight(CHEATING_DAY) {
                clicks *= CHEATING_FACTOR;
            }
            for (event_type, expected) in [(IMPRESSION, impressions), (CLICK, clicks)] {
                let count = self.round(expected);
                if count > 0 {
                    let event = serde_json::to_string(&showing.event(event_type))?;
                    events.push(vec![event.as_str(); count].join(","));
                }
            }
        }
        Ok(events)
    }

    /// Sends a click, and reports the sale that it has led to. No sale comes from a publisher that cheats.
    async fn sell(
        &mut self,
        creator: &SentryClient,
        campaign: &Booked,
        showings: &[Showing<'_>],
    ) -> Result<()> {
        let honest = Vec::from_iter(showings.iter().filter(|showing| !showing.place.cheats));
        let Some(showing) = self.random.choice(honest) else {
            return Ok(());
        };
        let (country, _) = COUNTRIES[self.random.usize(..COUNTRIES.len())];
        let click_id = self.random.u64(..).to_string();
        let body = json!({"events": [showing.event(CLICK)], "clickId": click_id});
        submit(creator, campaign, body.to_string(), country).await?;

        let price = format!("{}.90", self.random.u8(19..80));
        let worth: Units = price.parse().map_err(anyhow::Error::msg)?;
        let key = creator.postback(campaign.id()).await?;
        Ok(creator
            .report_sale(campaign.id(), &key, &click_id, &worth)
            .await?)
    }

    /// Rounds up or down at random, so that many small fractions add up to what is expected of them.
    fn round(&mut self, expected: f64) -> usize {
        (expected + self.random.f64()) as usize
    }
}

async fn submit(
    creator: &SentryClient,
    campaign: &Booked,
    body: String,
    country: &str,
) -> Result<()> {
    let headers = [(COUNTRY_HEADER, country)];
    Ok(creator
        .submit_with_headers(campaign.id(), body, &headers)
        .await?)
}
