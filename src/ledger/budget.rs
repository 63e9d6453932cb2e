//! Cutting payouts at the deposit.
//!
//! A worker cuts too, in the order of its log. That order depends on where each seal fell, so two
//! validators would cut different earners. They agree if neither log pays more than the deposit.

use indexmap::IndexSet;
use quick_cache::unsync::Cache;

use crate::model::amount::Amount;
use crate::model::caught_up::CaughtUp;
use crate::model::channel::Channel;
use crate::model::payout::Payout;
use crate::store::{Account, ChannelNo, Stored, Tx};

const CACHED_DEPOSITS: usize = 200_000;

/// What is left of one channel's deposit.
#[derive(Clone)]
pub struct Budget {
    left: Amount,
}

/// The deposits of the channels that were folded lately, so that a fold parses no channel.
pub struct Deposits(Cache<ChannelNo, Option<Amount>>);

impl Budget {
    /// The budget of a channel that has not paid anything yet.
    pub fn whole(deposit: &Amount) -> Self {
        Self {
            left: deposit.clone(),
        }
    }

    /// The budget that a stored account has left.
    pub fn left_on(account: &Account, deposit: &Amount) -> Self {
        let mut budget = Self::whole(deposit);
        budget.take(&account.spent);
        if account.closed {
            budget.close();
        }
        budget
    }

    /// Leaves nothing, since the refund of a `CLOSE` has taken it.
    pub fn close(&mut self) {
        self.left = Amount::ZERO;
    }

    /// Takes as much of a payout as is left, and returns that.
    pub fn take(&mut self, payout: &Amount) -> Amount {
        let taken = payout.min(&self.left).clone();
        self.left = self.left.saturating_sub(&taken);
        taken
    }

    /// Takes the payouts of one request, and lowers those that pass the deposit. Counts stay whole.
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

/// Raises a channel's account by what a restore has lost, so that the fold cuts where the other
/// validator's does. It changes nothing the second time. Returns the account, unless that is gone.
pub fn catch_up(tx: &mut Tx<'_>, channel: &Channel, books: &CaughtUp) -> Stored<Option<Account>> {
    let Some(mut account) = tx.account(channel.id.as_str())? else {
        return Ok(None);
    };
    let mut spent = books.spent.clone();
    tx.walk_log(account.no, books.last_ev_aggr.0, |later| {
        spent += &later.tally()?.spend();
        Ok(true)
    })?;
    spent += &tx.open_tally(account.no)?.spend();
    account.spent = spent.min(channel.deposit.clone()).max(account.spent);
    account.closed |= books.closed;
    tx.save_account(&account)?;
    Ok(Some(account))
}

/// Sorts payouts as an aggregate of their request alone would list them, which is how an AdEx worker
/// cuts: by event type and then by earner, each in the order of its first event.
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
    /// The budget that an account has left. It is `None` if the channel's terms are damaged.
    pub fn budget_of(&mut self, tx: &mut Tx<'_>, account: &Account) -> Stored<Option<Budget>> {
        let read = || Stored::Ok(tx.terms(account.no)?.map(|channel| channel.deposit));
        let Some(Some(deposit)) = self.0.get_or_insert_with(&account.no, read)? else {
            return Ok(None);
        };
        Ok(Some(Budget::left_on(account, deposit)))
    }
}
