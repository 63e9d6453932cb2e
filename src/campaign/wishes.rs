//! What a creator asks of a new campaign, with the defaults and the checks that turn that into exact terms.

use std::time::Duration;

use jiff::tz::TimeZone;

use super::ad::Ad;
use super::hosts::Hosts;
use super::level::Level;
use super::prices::{ExactPrices, Prices, thousands_warnings};
use super::sites::Sites;
use crate::model::amount::Amount;
use crate::model::asset::{Asset, Units};
use crate::model::channel::MAX_LIFETIME;
use crate::model::identity::Identity;
use crate::model::shape::{ShapeError, Shaped};
use crate::model::time::{DAY, HOUR, SECOND, UnixMs};

const USUAL_DAYS: u32 = 30;
const USUAL_CLAIM_PERIOD: Duration = DAY.saturating_mul(30);
const USUAL_FREQUENCY: Duration = HOUR;

/// What a creator asks for. Amounts are in the asset's own units, and whatever is left out has a default.
///
/// The path of an error about a field is that field's name in `POST /drafts/channel`.
pub struct Wishes {
    pub title: String,
    pub creator: Identity,
    pub budget: Units,
    pub prices: Prices,
    pub days: Option<u32>,
    pub start: Option<UnixMs>,
    /// How many days earners have to claim, once events have stopped.
    pub claim_days: Option<u32>,
    /// The codes of the countries to pay for. An empty list stands for all.
    pub countries: Vec<String>,
    pub sites: Sites,
    /// The period in which an IP address is paid for at most one event of each type.
    pub frequency: Option<Duration>,
    pub filters: Option<Level>,
    /// Whether events may come as requests for an image.
    pub pixel: bool,
    /// The validators' fees: one for both, one for each, or none for the least that each takes. A validator that has
    /// both roles takes one fee.
    pub fees: Vec<Units>,
    /// The address or the symbol of the asset.
    pub asset: Option<String>,
    pub ads: Vec<Ad>,
}

/// A campaign's amounts, in the asset's smallest unit.
pub struct Money {
    pub budget: Amount,
    pub prices: ExactPrices,
    pub leader_fee: Amount,
    pub follower_fee: Amount,
}

/// When a campaign pays, and until when its earners can claim.
pub struct Dates {
    /// The start, unless the campaign starts at once.
    pub start: Option<UnixMs>,
    pub end: UnixMs,
    pub valid_until: UnixMs,
}

impl Wishes {
    pub(super) fn money(&self, asset: &Asset, hosts: &Hosts) -> Shaped<Money> {
        let exactly = |name, units: Option<&Units>| match units {
            Some(units) => units
                .exactly(asset)
                .map_err(|problem| ShapeError::new(name, problem)),
            None => Ok(Amount::ZERO),
        };
        let [leader_fee, follower_fee] = match &self.fees[..] {
            [] if hosts.is_one() => [hosts.leader.least_fee(), Ok(Amount::ZERO)],
            [only] if hosts.is_one() => [exactly("fees", Some(only)), Ok(Amount::ZERO)],
            [] => [hosts.leader.least_fee(), hosts.follower.least_fee()],
            [both] => [both; 2].map(|fee| exactly("fees", Some(fee))),
            [leader, follower] => [leader, follower].map(|fee| exactly("fees", Some(fee))),
            _ => {
                let problem = "takes one amount for both validators, or one for each";
                return Err(ShapeError::new("fees", problem));
            }
        };
        let budget = exactly("budget", Some(&self.budget))?;
        if self.prices.are_all_absent() {
            let problem =
                "or the price of a click or of a conversion is required; 0 makes a house ad";
            return Err(ShapeError::new("cpm", problem));
        }
        let prices = self.prices.exactly(asset, ExactPrices::default())?;
        prices.check_affordable(&budget, asset)?;
        if !prices.conversion.is_zero() {
            hosts.check_delivery("cpa")?;
        }
        Ok(Money {
            budget,
            prices,
            leader_fee: leader_fee?,
            follower_fee: follower_fee?,
        })
    }

    pub(super) fn amount_warnings(&self) -> Vec<String> {
        let mut amounts = vec![("the budget", &self.budget)];
        amounts.extend(self.prices.named());
        amounts.extend(self.fees.iter().map(|fee| ("a fee", fee)));
        thousands_warnings(amounts)
    }

    pub(super) fn dates(&self, now: UnixMs) -> Shaped<Dates> {
        // A date without a time means its midnight, so a start of less than a day ago is allowed for today's date.
        if self.start.is_some_and(|start| start + DAY <= now) {
            return Err(ShapeError::new("start", "has passed"));
        }
        let start = self.start.filter(|start| *start > now);
        let end = start.unwrap_or(now) + self.days.unwrap_or(USUAL_DAYS) * DAY;
        // The hour is a margin, since the sentry's clock may be behind.
        let left = end.until(now + MAX_LIFETIME - HOUR);
        let usual = left.min(USUAL_CLAIM_PERIOD);
        let claim_period = self.claim_days.map_or(usual, |days| days * DAY);
        if left.is_zero() || claim_period > left {
            let problem = "and the time to claim must end within a year from now";
            return Err(ShapeError::new("days", problem));
        }
        Ok(Dates {
            start,
            end,
            valid_until: end + claim_period,
        })
    }

    pub(super) fn frequency(&self) -> Duration {
        self.frequency.unwrap_or(USUAL_FREQUENCY)
    }

    /// Returns the level of filters for both validators. They must filter alike, or they would count differently.
    pub(super) fn level(&self, hosts: &Hosts) -> Shaped<Level> {
        let adex = hosts.both().into_iter().find(|host| host.is_adex);
        let problem = match (self.filters, adex) {
            (Some(Level::Strict), _) if self.pixel => {
                "cannot be strict with a pixel, which can send no signals".to_owned()
            }
            (None | Some(Level::Off), Some(_)) => return Ok(Level::Off),
            (Some(_), Some(adex)) => format!(
                "must be off, since {} is an AdEx sentry and cannot filter",
                adex.url
            ),
            (level, None) => return Ok(level.unwrap_or(Level::Standard)),
        };
        Err(ShapeError::new("filters", problem))
    }
}

/// Reads a campaign's start. It is in whole seconds, which is how a pricing rule sees time.
pub fn parse_start(text: &str, zone: &TimeZone) -> Result<UnixMs, &'static str> {
    let start = UnixMs::from_iso(text, zone)
        .ok_or("must be a date such as 2027-03-01, or a time such as 2027-03-01T09:00+01:00")?;
    Ok(start.floor(SECOND))
}
