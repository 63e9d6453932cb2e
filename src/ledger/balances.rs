//! Computing balances from payouts. The results must equal an AdEx worker's exactly.

use std::borrow::Cow;

use crate::model::amount::Amount;
use crate::model::balances::Balances;
use crate::model::channel::Channel;
use crate::model::health::Permille;
use crate::model::identity::Identity;

/// Adds a payout to an earner's balance, capped at what is left of the deposit.
pub fn pay(before_fees: &mut Balances, channel: &Channel, earner: Identity, payout: &Amount) {
    let left = channel.deposit.saturating_sub(before_fees.total());
    before_fees.add(earner, payout.min(&left));
}

/// Returns the balances that validators sign: each earner's balance less its share of the fees, plus
/// the fees that the validators have earned.
pub fn after_fees(before_fees: &Balances, channel: &Channel) -> Balances {
    let deposit = &channel.deposit;
    let for_earners = for_earners(channel);
    let mut balances = Balances::default();
    for (earner, amount) in before_fees.iter() {
        balances.add(earner, &amount.share(&for_earners, deposit));
    }
    let mut fees = channel
        .spec
        .validators
        .each_ref()
        .map(|validator| validator.fee.share(before_fees.total(), deposit));
    if before_fees.total() == deposit {
        // The leader also gets what rounding has left over.
        fees[0] = deposit
            .saturating_sub(balances.total())
            .saturating_sub(&fees[1]);
    }
    for (validator, fee) in channel.spec.validators.iter().zip(fees) {
        if !fee.is_zero() {
            balances.add(validator.payee(), &fee);
        }
    }
    balances
}

/// Returns the balances without the creator's refund. Balances do not distinguish a refund from what
/// the creator earned as a publisher, so once the deposit is spent the creator's whole entry is left
/// out.
pub fn without_refund<'a>(before_fees: &'a Balances, channel: &Channel) -> Cow<'a, Balances> {
    if *before_fees.total() < channel.deposit {
        return Cow::Borrowed(before_fees);
    }
    let mut earnings = Balances::default();
    for (earner, amount) in before_fees.iter() {
        if earner != channel.creator.identity {
            earnings.add(earner, amount);
        }
    }
    Cow::Owned(earnings)
}

/// Returns how much less a proposal gives each earner than the follower's books do. The follower
/// represents the publishers, so neither the creator's refund nor the fees on it count.
pub fn shortfall(followers_books: &Balances, proposed: &Balances, channel: &Channel) -> Balances {
    let earnings = without_refund(followers_books, channel);
    after_fees(&earnings, channel).excess_over(proposed)
}

/// Returns a proposal's health: the fraction of the deposit that remains after subtracting its
/// [`shortfall`]. Paying an earner more than the follower counted does not lower the health.
pub fn health(followers_books: &Balances, proposed: &Balances, channel: &Channel) -> Permille {
    let shortfall = shortfall(followers_books, proposed, channel);
    Permille::left_after(shortfall.total(), &channel.deposit)
}

/// Returns the part of the deposit that earners can get: the deposit less both validators' fees.
pub fn for_earners(channel: &Channel) -> Amount {
    let [leader, follower] = &channel.spec.validators;
    channel
        .deposit
        .saturating_sub(&leader.fee)
        .saturating_sub(&follower.fee)
}
