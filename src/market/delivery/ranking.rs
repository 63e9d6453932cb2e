//! What an impression is expected to pay, which decides the order of ads.

use crate::campaign::prices::ExactPrices;
use crate::model::amount::Amount;
use crate::model::asset::Units;
use crate::model::money::Rate;
use crate::model::progress::EventCounts;

const BILLION: u64 = 1_000_000_000;
/// Every campaign is taken to have had this many impressions and clicks before its first. That is a guess of 0.5%,
/// which is high for a banner, so that a new campaign gets its trial.
const GUESSED_IMPRESSIONS: u64 = 200;
const GUESSED_CLICKS: u64 = 1;

/// A campaign's clicks and conversions for a billion impressions.
#[derive(Clone, Copy)]
pub struct Rates {
    clicks: u64,
    conversions: u64,
}

/// What an impression is expected to pay. A house ad is below any ad that has a price, even one that is expected to pay
/// nothing.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ExpectedPay {
    has_price: bool,
    /// The pay for a billion impressions.
    for_billion: Amount,
}

impl Rates {
    pub fn measured(counts: EventCounts) -> Self {
        let impressions = u128::from(counts.impressions) + u128::from(GUESSED_IMPRESSIONS);
        // Events that were sent in bulk can outnumber the impressions, but one showing brings one of each at most.
        let rate = |events: u64| {
            (u128::from(events) * u128::from(BILLION) / impressions).min(BILLION.into()) as u64
        };
        Self {
            clicks: rate(counts.clicks.saturating_add(GUESSED_CLICKS)),
            conversions: rate(counts.conversions),
        }
    }

    pub fn expect(self, prices: &ExactPrices) -> ExpectedPay {
        let mut for_billion = &prices.impression * BILLION;
        for_billion += &(&prices.click * self.clicks);
        for_billion += &(&prices.conversion * self.conversions);
        ExpectedPay {
            has_price: !prices.dearest().is_zero(),
            for_billion,
        }
    }
}

impl ExpectedPay {
    pub fn is_house_ad(&self) -> bool {
        !self.has_price
    }

    /// Whether a thousand impressions leave the publisher less than its floor, in an asset with these decimals.
    pub fn is_below(&self, floor: &Units, decimals: u8, commission: &Rate) -> bool {
        // A billion impressions are a thousand times ten to the sixth.
        commission.left_of(&self.for_billion) < floor.scaled_down(decimals.saturating_add(6))
    }

    /// Returns the pay in a unit that is this many times smaller, so that it can be compared with another asset's.
    pub fn scaled(self, factor: &Amount) -> Self {
        Self {
            for_billion: (self.for_billion.as_big() * factor.as_big()).into(),
            ..self
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pay(
        [impression, click, conversion]: [u64; 3],
        [impressions, clicks, conversions]: [u64; 3],
    ) -> ExpectedPay {
        let prices = ExactPrices {
            impression: impression.into(),
            click: click.into(),
            conversion: conversion.into(),
        };
        Rates::measured(EventCounts {
            impressions,
            clicks,
            conversions,
        })
        .expect(&prices)
    }

    #[test]
    fn clicks_begin_at_the_guess_and_conversions_at_nothing_and_both_are_then_measured() {
        const NEW: [u64; 3] = [0, 0, 0];
        assert_eq!(pay([0, 2_000, 9_000], NEW), pay([10, 0, 0], NEW));
        assert_eq!(pay([1, 2_000, 9_000], [8_800, 8, 9]), pay([12, 0, 0], NEW));
        assert_eq!(pay([0, 5, 0], [0, u64::MAX, 0]), pay([5, 0, 0], NEW));
        assert!(pay([0, 0, 1], NEW) > pay([0, 0, 0], [1, 1, 1]));
    }
}
