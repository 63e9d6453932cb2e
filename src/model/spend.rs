//! What a channel has paid out.

use std::collections::HashMap;

use super::amount::Amount;
use super::identity::Identity;
use super::payout::Payout;

/// The sum of some payouts, in total and by publisher.
#[derive(Clone, Debug, Default)]
pub struct Spend {
    pub total: Amount,
    /// The sum for each publisher. It is empty unless `channels.spend_variables` is set, since nothing else reads it.
    pub by_publisher: HashMap<Identity, Amount, foldhash::fast::RandomState>,
}

impl Spend {
    /// Returns the total of some payouts. With `by_publisher`, the result also has each publisher's total.
    pub fn of(payouts: &[Payout<'_>], by_publisher: bool) -> Self {
        let mut spend = Self::default();
        for Payout { publisher, sum, .. } in payouts {
            if by_publisher {
                spend.add_earning(*publisher, &sum.paid);
            } else {
                spend.total += &sum.paid;
            }
        }
        spend
    }

    pub fn add_earning(&mut self, publisher: Identity, amount: &Amount) {
        self.total += amount;
        *self.by_publisher.entry(publisher).or_default() += amount;
    }

    pub fn earned_by(&self, publisher: Identity) -> Amount {
        self.by_publisher
            .get(&publisher)
            .cloned()
            .unwrap_or_default()
    }

    pub fn add(&mut self, more: &Spend) {
        self.total += &more.total;
        for (publisher, amount) in &more.by_publisher {
            *self.by_publisher.entry(*publisher).or_default() += amount;
        }
    }

    /// Keeps the larger of the two totals, and of each publisher's two figures.
    pub fn raise_to(&mut self, other: Spend) {
        if other.total > self.total {
            self.total = other.total;
        }
        for (publisher, amount) in other.by_publisher {
            let earned = self.by_publisher.entry(publisher).or_default();
            if amount > *earned {
                *earned = amount;
            }
        }
    }

    pub fn subtract(&mut self, undone: &Spend) {
        self.total = self.total.saturating_sub(&undone.total);
        for (publisher, amount) in &undone.by_publisher {
            if let Some(earned) = self.by_publisher.get_mut(publisher) {
                *earned = earned.saturating_sub(amount);
            }
        }
    }
}
