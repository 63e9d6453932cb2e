//! What sending a file to one sentry would do, worked out before anything is sent.

use std::fmt;

use anyhow::Result;

use super::history::History;
use super::sending::{ByMode, Mode};
use crate::formats::bulk::Spool;
use crate::model::amount::Amount;
use crate::model::channel::Channel;
use crate::model::reply::{CampaignState, Summary};
use crate::model::tally::Ordered;
use crate::pricing::{PricingRules, estimate};
use crate::runtime::clock::Clock;

const CACHED_PRICES: usize = 20_000;

/// The rows of a file, and what each [`Mode`] would send of them.
#[derive(Default)]
pub struct Forecast {
    pub rows: u64,
    /// The number of rows of which sending the file whole would pay some events again.
    pub known_rows: u64,
    pub fall: Option<Fall>,
    pub to_send: ByMode<Load>,
}

/// The rows whose counts are lower than when they were paid. It prints as a sentence.
pub struct Fall {
    first_line: usize,
    pub events: u64,
}

/// A number of events, and the sum of their prices.
#[derive(Default)]
pub struct Load {
    pub events: u64,
    cost: Amount,
}

/// What an upload would cost on one sentry, beside the budget there. It prints as a sentence.
pub struct Quote<'a> {
    pub load: &'a Load,
    pub channel: &'a Channel,
    /// The channel's summary, which an AdEx sentry does not give. Only those who oversee a channel see its spend there.
    pub summary: Option<Summary>,
}

impl Forecast {
    pub fn new(spool: &Spool, channel: &Channel, history: &History) -> Result<Self> {
        let mut forecast = Self::default();
        let mut prices = Prices {
            channel,
            rules: PricingRules::compile(channel.rules()),
            known: Ordered::default(),
        };
        for matched in history.rows(spool) {
            let matched = matched?;
            if matched.standing.fallen > 0 {
                let first_line = matched.row.line;
                let fall = forecast.fall.get_or_insert(Fall {
                    first_line,
                    events: 0,
                });
                fall.events = fall.events.saturating_add(matched.standing.fallen);
            }
            if matched.row.count == 0 {
                continue;
            }
            forecast.rows += 1;
            forecast.known_rows += u64::from(matched.would_repeat());
            let price = prices.of(&matched.row.json)?;
            let ByMode { whole, only_new } = &mut forecast.to_send;
            whole.add(matched.left(Mode::Whole), &price);
            only_new.add(matched.left(Mode::OnlyNew), &price);
        }
        Ok(forecast)
    }
}

impl fmt::Display for Fall {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { first_line, events } = self;
        write!(
            out,
            "counts have fallen by {events} events in all since they were paid, first on line {first_line}; \
             what was paid cannot be taken back"
        )
    }
}

impl Load {
    fn add(&mut self, events: u64, price: &Amount) {
        self.events += events;
        self.cost += &(price * events);
    }
}

impl Quote<'_> {
    pub fn is_over_budget(&self) -> bool {
        self.load.cost > self.budget().0
    }

    /// Returns the most that the channel can still pay, as far as the caller can tell, and a phrase that names it.
    fn budget(&self) -> (Amount, &'static str) {
        let deposit = &self.channel.deposit;
        let summary = self.summary.as_ref();
        if summary.is_some_and(|summary| summary.state == CampaignState::Closed) {
            return (Amount::ZERO, "what a closed campaign has left");
        }
        match summary.and_then(|summary| summary.spent.as_ref()) {
            Some(spent) => (deposit.saturating_sub(spent), "what is left of the budget"),
            None => (deposit.clone(), "the whole budget"),
        }
    }

    fn show(&self, amount: &Amount) -> String {
        let Some(summary) = &self.summary else {
            return amount.to_string();
        };
        let units = amount.in_units(summary.decimals);
        format!("{amount} ({units} of the asset)")
    }
}

impl fmt::Display for Quote<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Pricing rules may see what only the sentry knows, such as the sender's country.
        let is_exact = self.channel.rules().is_empty();
        let about = if is_exact { "" } else { "about " };
        let (events, cost) = (self.load.events, self.show(&self.load.cost));
        write!(out, "{events} events to send, at a cost of {about}{cost}, ")?;
        let (budget, which) = self.budget();
        let budget = self.show(&budget);
        if self.is_over_budget() {
            return write!(
                out,
                "which passes {which}, {budget}: the rest will not be paid"
            );
        }
        write!(out, "within {which}, {budget}")
    }
}

/// Prices events as the sentry would for a sender of no known country.
struct Prices<'a> {
    channel: &'a Channel,
    rules: PricingRules,
    known: Ordered<String, Amount>,
}

impl Prices<'_> {
    /// Returns the price of the event with this JSON.
    fn of(&mut self, json: &str) -> Result<Amount> {
        // The cache's key is the part of the JSON that can affect the price. No rule sees the `ref`, which comes last.
        // Without rules only the type matters, and that comes first.
        let has_rules = !self.channel.rules().is_empty();
        let first_unseen = if has_rules { r#","ref":"# } else { "," };
        let likeness = json.split(first_unseen).next().unwrap_or_default();
        if let Some(price) = self.known.get(likeness) {
            return Ok(price.clone());
        }
        let price = estimate(self.channel, &self.rules, json, Clock::system().now())?;
        if self.known.len() < CACHED_PRICES {
            self.known.insert(likeness.to_owned(), price.clone());
        }
        Ok(price)
    }
}
