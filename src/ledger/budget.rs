//! Capping a channel's payouts at its deposit.
//!
//! A worker also caps payouts, in the order of its own log. That order depends on when each aggregate
//! was sealed, so two validators would reduce different earners' payouts. They agree if neither log
//! pays more than the deposit.

use indexmap::IndexSet;
use quick_cache::unsync::Cache;

use crate::model::amount::Amount;
use crate::model::caught_up::CaughtUp;
use crate::model::channel::Channel;
use crate::model::payout::Payout;
use crate::store::{ChannelNo, Stored, StoredSpend, Tx};

const CACHED_DEPOSITS: usize = 200_000;

/// What is left of one channel's deposit.
#[derive(Clone)]
pub struct Budget {
    left: Amount,
}

/// A cache of the deposits of recently folded channels, which saves a fold from parsing each channel.
pub struct Deposits(Cache<ChannelNo, Option<Amount>>);

impl Budget {
    /// The budget of a channel that has not paid anything yet.
    pub fn whole(deposit: &Amount) -> Self {
        Self {
            left: deposit.clone(),
        }
    }

    /// The budget that a channel has left after its stored spend.
    pub fn left_on(stored: &StoredSpend, deposit: &Amount) -> Self {
        let mut budget = Self::whole(deposit);
        budget.take(&stored.spent);
        if stored.closed {
            budget.close();
        }
        budget
    }

    /// Sets the budget to zero, because the refund of a `CLOSE` event takes the rest of the deposit.
    pub fn close(&mut self) {
        self.left = Amount::ZERO;
    }

    /// Deducts a payout, capped at the remaining budget, and returns the amount deducted.
    pub fn take(&mut self, payout: &Amount) -> Amount {
        let taken = payout.min(&self.left).clone();
        self.left = self.left.saturating_sub(&taken);
        taken
    }

    /// Deducts the payouts of one request, and reduces those that exceed the remaining budget. Event
    /// counts are not reduced.
    pub fn pay(&mut self, payouts: &mut [Payout<'_>]) {
        let total: Amount = payouts.iter().map(|payout| &payout.sum.paid).sum();
        if total <= self.left {
            self.left = self.left.saturating_sub(&total);
            return;
        }
        sort_as_aggregated(payouts);
        for payout in payouts {
            payout.sum.paid = self.take(&payout.sum.paid);
        }
    }
}

/// Adds the spend that was lost in a restore from backup to a channel's stored spend, so that this validator
/// caps payouts at the same point as the other. Repeating the call changes nothing. Returns the updated
/// spend, or `None` if the channel has none stored.
pub fn restore_lost_spend(
    tx: &mut Tx<'_>,
    channel: &Channel,
    books: &CaughtUp,
) -> Stored<Option<StoredSpend>> {
    let Some(mut stored) = tx.stored_spend(channel.id.as_str())? else {
        return Ok(None);
    };
    let mut spent = books.spent.clone();
    tx.walk_log(stored.no, books.last_ev_aggr.0, |later| {
        spent += &later.tally()?.spend();
        Ok(true)
    })?;
    spent += &tx.open_tally(stored.no)?.spend();
    stored.spent = spent.min(channel.deposit.clone()).max(stored.spent);
    stored.closed |= books.closed;
    tx.save_spend(&stored)?;
    Ok(Some(stored))
}

/// Sorts one request's payouts in the order in which an AdEx worker would cap them, if the request were
/// an aggregate of its own: by event type and then by earner, each in the order of its first event.
fn sort_as_aggregated(payouts: &mut [Payout<'_>]) {
    let mut types = IndexSet::new();
    let mut rows = IndexSet::new();
    for payout in payouts.iter() {
        types.insert(payout.event_type);
        rows.insert((payout.event_type, payout.publisher));
    }
    payouts.sort_by_cached_key(|payout| {
        (
            types.get_index_of(payout.event_type),
            rows.get_index_of(&(payout.event_type, payout.publisher)),
        )
    });
}

impl Default for Deposits {
    fn default() -> Self {
        Self(Cache::new(CACHED_DEPOSITS))
    }
}

impl Deposits {
    /// Returns the budget that a channel has left after its stored spend, or `None` if the stored channel is damaged.
    pub fn budget_of(&mut self, tx: &mut Tx<'_>, stored: &StoredSpend) -> Stored<Option<Budget>> {
        let read = || Stored::Ok(tx.terms(stored.no)?.map(|channel| channel.deposit));
        let Some(Some(deposit)) = self.0.get_or_insert_with(&stored.no, read)? else {
            return Ok(None);
        };
        Ok(Some(Budget::left_on(stored, deposit)))
    }
}
