//! Raising books to an approved state, for a sentry that has lost events.
//!
//! A state has only balances after fees, so the books behind it have to be worked out backwards.

use anyhow::{Context, Result};

use crate::ledger::balances::{after_fees, for_earners, pay};
use crate::model::amount::Amount;
use crate::model::balances::Balances;
use crate::model::channel::Channel;
use crate::model::identity::Identity;
use crate::model::spec::{Role, Validator};

/// Returns the lowest balances before fees that include `books` and, after fees, cover `approved`. If the deposit is
/// too small for both, it goes first to the approved state, then to unsigned earnings, and last to the creator's
/// refund.
pub fn raised(books: &Balances, approved: &Balances, channel: &Channel) -> Result<Balances> {
    if let Some(raised) = least_covering(books, approved, channel) {
        return Ok(raised);
    }
    let mut raised = least_covering(&Balances::default(), approved, channel)
        .context("the approved state does not follow from this channel's deposit and fees")?;
    let mut unsigned = Vec::from_iter(books.iter());
    unsigned.sort_by_key(|(earner, _)| *earner == channel.creator.identity);
    for (earner, amount) in unsigned {
        let lack = raised.lack(earner, amount);
        pay(&mut raised, channel, earner, &lack);
    }
    Ok(raised)
}

/// Returns the lowest balances before fees that include `books` and, after fees, cover `approved`, or `None` if they
/// would exceed the deposit.
fn least_covering(books: &Balances, approved: &Balances, channel: &Channel) -> Option<Balances> {
    let mut payees = Vec::from_iter(channel.spec.validators.iter().map(Validator::payee));
    payees.dedup();
    let mut raised = books.clone();
    for (earner, amount) in approved.iter() {
        // A fee never creates a balance of 0, so a validator's payee with such a balance is a publisher too.
        if !payees.contains(&earner) || amount.is_zero() {
            raised.raise(earner, &gross(amount, channel)?);
        }
    }

    // Fees grow with the books' total. The part of a payee's balance that they do not explain was earned as a
    // publisher.
    let lacks_at = |total: &Amount| {
        let mut lacks = Balances::default();
        for &payee in &payees {
            let earned = earned_besides_fees(payee, approved, total, channel);
            let lack = raised.lack(payee, &gross(&earned, channel)?);
            if !lack.is_zero() {
                lacks.add(payee, &lack);
            }
        }
        let mut needed = raised.total().clone();
        needed += lacks.total();
        (needed <= *total).then_some(lacks)
    };
    let total = least_up_to(&channel.deposit, |total| lacks_at(total).is_some());
    for (payee, lack) in lacks_at(&total)?.iter() {
        raised.add(payee, lack);
    }

    // Rounding has hidden who earned the rest, so it goes to the leader, as every rounding remainder does.
    let rest = total.saturating_sub(raised.total());
    if !rest.is_zero() {
        raised.add(channel.spec.validator(Role::Leader).payee(), &rest);
    }
    after_fees(&raised, channel)
        .covers(approved)
        .then_some(raised)
}

/// Returns the part of a payee's approved balance that its fees do not explain, if the books have this total.
fn earned_besides_fees(
    payee: Identity,
    approved: &Balances,
    total: &Amount,
    channel: &Channel,
) -> Amount {
    // Once the whole deposit is spent, the leader gets all that is not paid to others, which explains any balance.
    if *total == channel.deposit && payee == channel.spec.validator(Role::Leader).payee() {
        return Amount::ZERO;
    }
    let mut earned = approved.of(payee).cloned().unwrap_or_default();
    for validator in &channel.spec.validators {
        if validator.payee() == payee {
            earned = earned.saturating_sub(&validator.fee.share(total, &channel.deposit));
        }
    }
    earned
}

/// Returns the least amount that is worth `net` after fees, or `None` if the fees take everything.
fn gross(net: &Amount, channel: &Channel) -> Option<Amount> {
    let for_earners = for_earners(channel);
    if for_earners.is_zero() && !net.is_zero() {
        return None;
    }
    Some(net.share_rounded_up(&channel.deposit, &for_earners))
}

/// Returns the least amount for which `is_enough` holds, or `most` if no lower one does. This is a binary search, so
/// `is_enough` must also hold for every higher amount.
fn least_up_to(most: &Amount, is_enough: impl Fn(&Amount) -> bool) -> Amount {
    let mut low = Amount::ZERO;
    let mut high = most.clone();
    while low < high {
        let middle = Amount::from((low.as_big() + high.as_big()) / 2_u8);
        if is_enough(&middle) {
            high = middle;
        } else {
            low = Amount::from(middle.as_big() + 1_u8);
        }
    }
    high
}
