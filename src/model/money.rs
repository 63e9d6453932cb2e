//! The sums in a statement, and the rate of commission.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign};
use std::str::FromStr;

use super::amount::Amount;
use super::asset::{Units, power_of_ten};
use super::currency::AMOUNT_DECIMALS;
use super::schema::as_text;

/// The number of decimals of a rate, as a fraction of 1.
const RATE_DECIMALS: u8 = 6;
const PERCENT_DECIMALS: u8 = RATE_DECIMALS - 2;
/// A sum has as many decimals as an amount times a rate, so commission is never rounded.
const MONEY_DECIMALS: u8 = AMOUNT_DECIMALS + RATE_DECIMALS;

/// An exact sum in the network's currency. It is written in whole units, such as `30.0015`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Money(Amount);

/// A sum that has been rounded so that it can be paid. It is written with all its decimals, such as `70.00`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Payment {
    pub sum: Money,
    places: u8,
}

/// The operator's share of what a publisher earns. It is written as a percentage, such as `12.5%`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rate(Amount);

impl Money {
    pub const ZERO: Self = Self(Amount::ZERO);

    /// Converts an amount of a channel or a log.
    pub fn of(amount: &Amount) -> Self {
        Self(amount * 10_u64.pow(RATE_DECIMALS.into()))
    }

    /// Converts the sum to an amount of a channel or a log, rounded down.
    pub fn to_amount(&self) -> Amount {
        self.0.share(&1.into(), &power_of_ten(RATE_DECIMALS))
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    pub fn saturating_sub(&self, other: &Self) -> Self {
        Self(self.0.saturating_sub(&other.0))
    }

    /// Rounds the sum down to this many decimals.
    pub fn rounded_down(&self, places: u8) -> Payment {
        let (one, step) = (
            1.into(),
            power_of_ten(MONEY_DECIMALS.saturating_sub(places)),
        );
        let steps = self.0.share(&one, &step);
        Payment {
            sum: Self(steps.share(&step, &one)),
            places,
        }
    }
}

impl Rate {
    /// Returns the rate at which this commission was taken from a sum, unless the sum is 0.
    pub fn taken(commission: &Money, from: &Money) -> Option<Self> {
        (!from.is_zero()).then(|| Self(commission.0.share(&power_of_ten(RATE_DECIMALS), &from.0)))
    }

    /// Returns what is left of a sum after commission.
    pub fn net_of(&self, sum: &Money) -> Money {
        sum.saturating_sub(&self.of(sum))
    }

    /// Returns the commission on a sum. It is exact for any sum of amounts.
    pub fn of(&self, sum: &Money) -> Money {
        Money(sum.0.share(&self.0, &power_of_ten(RATE_DECIMALS)))
    }

    /// Returns what is left of an amount after commission, rounded down.
    pub fn left_of(&self, amount: &Amount) -> Amount {
        let whole = power_of_ten(RATE_DECIMALS);
        amount.share(&whole.saturating_sub(&self.0), &whole)
    }
}

impl AddAssign<&Money> for Money {
    fn add_assign(&mut self, other: &Money) {
        self.0 += &other.0;
    }
}

impl Add for &Money {
    type Output = Money;

    fn add(self, other: Self) -> Money {
        [self, other].into_iter().sum()
    }
}

impl<'a> Sum<&'a Money> for Money {
    fn sum<I: Iterator<Item = &'a Money>>(sums: I) -> Self {
        Self(sums.map(|sum| &sum.0).sum())
    }
}

impl FromStr for Money {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let scaled = text.parse::<Units>()?.scaled(MONEY_DECIMALS);
        scaled.map(Self).ok_or("must have at most 12 decimals")
    }
}

impl fmt::Display for Money {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.0.in_units(MONEY_DECIMALS))
    }
}

impl FromStr for Payment {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(Self {
            sum: text.parse()?,
            places: text.parse::<Units>()?.places(),
        })
    }
}

impl fmt::Display for Payment {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.sum.to_string();
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        match usize::from(self.places) {
            0 => out.pad(whole),
            places => out.pad(&format!("{whole}.{fraction:0<places$}")),
        }
    }
}

impl FromStr for Rate {
    type Err = &'static str;

    /// The percent sign is required, because `0.3` could mean either 30% or 0.3%.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const EXPECTED: &str = "must be a percentage from 0% to 100% with its sign, such as 30% or 12.5%, \
                                and have at most four decimals";
        let number = match text.trim() {
            "0" => "0",
            other => other.strip_suffix('%').ok_or(EXPECTED)?,
        };
        let percent: Units = number.parse().map_err(|_| EXPECTED)?;
        match percent.scaled(PERCENT_DECIMALS) {
            Some(parts) if parts <= power_of_ten(RATE_DECIMALS) => Ok(Self(parts)),
            _ => Err(EXPECTED),
        }
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&format!("{}%", self.0.in_units(PERCENT_DECIMALS)))
    }
}

as_text!(Money as "Money");
as_text!(Payment as "Payment");
as_text!(Rate as "Rate");

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commission_is_not_rounded() {
        let rate: Rate = "33.3333%".parse().unwrap();
        assert_eq!(rate.of(&Money::of(&1.into())).to_string(), "0.000000333333");
        assert_eq!(rate.left_of(&100.into()), 66.into());
        assert_eq!(Money::of(&100_005_000.into()).to_string(), "100.005");
    }

    #[test]
    fn a_payment_is_rounded_down_and_keeps_its_decimals() {
        let sum: Money = "70.0095".parse().unwrap();
        for (places, text) in [(0, "70"), (2, "70.00"), (3, "70.009")] {
            assert_eq!(sum.rounded_down(places).to_string(), text);
            assert_eq!(text.parse(), Ok(sum.rounded_down(places)));
        }
    }

    #[test]
    fn a_rate_that_could_be_misread_is_refused() {
        for bad in ["0.3", "30", "100.01%", "-5%", "12,5%", "0.00001%", "%"] {
            assert!(bad.parse::<Rate>().is_err(), "{bad}");
        }
        for (good, shown) in [("0", "0%"), ("100%", "100%"), (" 12.50 %", "12.5%")] {
            assert_eq!(good.parse::<Rate>().unwrap().to_string(), shown);
        }
    }
}
