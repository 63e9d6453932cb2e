//! What sending a file to one sentry would do, worked out before anything is sent.

use anyhow::Result;

use super::destination::Destination;
use super::history::Mode;
use crate::cli::output;
use crate::formats::bulk::Spool;
use crate::model::amount::Amount;
use crate::model::channel::Channel;
use crate::model::reply::Summary;
use crate::model::tally::Ordered;
use crate::pricing::{PricingRules, estimate};
use crate::runtime::clock::Clock;

const CACHED_PRICES: usize = 20_000;

/// The rows of a file, and what each [`Mode`] would send of them.
#[derive(Default)]
pub struct Forecast {
    pub rows: u64,
    /// Those that were paid before, in part at least.
    pub known_rows: u64,
    pub events: [u64; 2],
    cost: [Amount; 2],
    /// Whether pricing rules may see what only the sentry knows, such as the sender's country.
    is_estimate: bool,
}

impl Forecast {
    pub fn new(spool: &Spool, destination: &Destination) -> Result<Self> {
        let channel = &destination.channel;
        let rules = channel.rules();
        let mut forecast = Self {
            is_estimate: !rules.is_empty(),
            ..Self::default()
        };
        let mut prices = Prices {
            channel,
            rules: PricingRules::compile(rules),
            known: Ordered::default(),
        };
        for standing in destination.history.standings(spool) {
            let standing = standing?;
            forecast.rows += u64::from(standing.row.count > 0);
            forecast.known_rows += u64::from(standing.is_known());
            // No rule sees the `ref`, which is last in the JSON. With no rules the type alone counts,
            // and that is first.
            let first_unseen = if forecast.is_estimate {
                r#","ref":"#
            } else {
                ","
            };
            let likeness = standing
                .row
                .json
                .split(first_unseen)
                .next()
                .unwrap_or_default();
            let price = prices.of(likeness, &standing.row.json)?;
            for mode in [Mode::Whole, Mode::OnlyNew] {
                let left = standing.left(mode);
                forecast.events[mode as usize] += left;
                forecast.cost[mode as usize] += &(&price * left);
            }
        }
        Ok(forecast)
    }

    /// Whether half of the rows or more were paid before.
    pub fn is_mostly_known(&self) -> bool {
        self.known_rows > 0 && 2 * self.known_rows >= self.rows
    }

    /// Tells the cost, and whether the budget covers it.
    pub async fn show(&self, mode: Mode, destination: &Destination) {
        let Destination {
            sentry, channel, ..
        } = destination;
        // An AdEx sentry has no such route, and only those who oversee a channel see its spend.
        let budget = sentry.summary(&channel.id).await.ok();
        let shown = |amount: &Amount| match &budget {
            Some(Summary { decimals, .. }) => {
                format!("{amount} ({} of the asset)", amount.in_units(*decimals))
            }
            None => amount.to_string(),
        };
        let (left, which) = match budget.as_ref().and_then(|budget| budget.spent.as_ref()) {
            Some(spent) => (
                channel.deposit.saturating_sub(spent),
                "what is left of the budget",
            ),
            None => (channel.deposit.clone(), "the whole budget"),
        };
        let cost = &self.cost[mode as usize];
        let about = if self.is_estimate { "about " } else { "" };
        let line = format!(
            "{}: {} events to send, at a cost of {about}{}",
            sentry.url(),
            self.events[mode as usize],
            shown(cost)
        );
        if *cost > left {
            output::warn(format!(
                "{line}, which passes {which}, {}: the rest will not be paid",
                shown(&left)
            ));
        } else {
            output::note(format_args!("{line}, within {which}, {}", shown(&left)));
        }
    }
}

/// Prices events as the sentry would for a sender of no known country.
struct Prices<'a> {
    channel: &'a Channel,
    rules: PricingRules,
    known: Ordered<String, Amount>,
}

impl Prices<'_> {
    /// The price of an event, which is that of all with its `likeness`.
    fn of(&mut self, likeness: &str, json: &str) -> Result<Amount> {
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
