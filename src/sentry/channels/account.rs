//! The part of a channel that changes: its spend, whether it is over, and its pricing rules.

use std::sync::Arc;

use serde_json::Value;
use serde_json::value::RawValue;
use tokio::time::Instant;

use super::earners::{Earners, Payee};
use crate::admission::Rejection;
use crate::campaign::controls::Controls;
use crate::model::amount::Amount;
use crate::model::earner::EarnerKey;
use crate::model::json;
use crate::model::spec::Role;
use crate::model::spend::Spend;
use crate::model::time::UnixMs;
use crate::pricing::PricingRules;
use crate::store::{self, ChannelState, StoredChannel};

/// A channel's money and pricing rules.
///
/// Spend and closes count from the moment that they are queued, and are undone if the commit fails.
pub struct Account {
    /// `None` for a channel without a cap, or one that is over. Those of a failed commit stay.
    pub earners: Option<Earners>,
    deposit: Amount,
    spend: Spend,
    spend_version: SpendVersion,
    closed: bool,
    closes_in_flight: usize,
    /// By validator: whether a message of theirs has said so.
    reported_exhausted: [bool; 2],
    targeting: Arc<Targeting>,
    /// The store's number for the last update of the rules that was read from it.
    rules_revision: i64,
    /// When this process last committed an update of the rules itself.
    rules_committed: Instant,
}

/// Changes whenever the spend does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SpendVersion(u64);

/// What a request needs of an account, so that it need not hold the lock.
pub struct Snapshot {
    /// Whether both validators have said so.
    pub reported_exhausted: bool,
    pub has_funds: bool,
    pub targeting: Arc<Targeting>,
}

/// What one request does to an account.
pub struct Change {
    pub spend: Spend,
    pub closes: bool,
    pub new_earners: Vec<EarnerKey>,
    pub targeting: Option<Arc<Targeting>>,
}

/// The pricing rules in force.
pub struct Targeting {
    pub rules: PricingRules,
    /// The JSON of the `UPDATE_TARGETING` that set them, if one did.
    pub update: Option<Box<RawValue>>,
    pub is_paused: bool,
    /// Before this its rules pay for nothing.
    pub start: Option<UnixMs>,
}

impl Targeting {
    /// The rules of an `UPDATE_TARGETING`, which were checked when its event was parsed.
    pub fn updated(update: Box<RawValue>) -> Self {
        let parsed = json::parse_trusted(update.get()).unwrap_or_default();
        Self::new(parsed.as_array().map_or(&[], Vec::as_slice), Some(update))
    }

    fn new(rules: &[Value], update: Option<Box<RawValue>>) -> Self {
        let Controls {
            is_paused, start, ..
        } = Controls::of(rules);
        Self {
            rules: PricingRules::compile(rules),
            update,
            is_paused,
            start,
        }
    }

    /// The same, from the text in the store.
    pub fn stored(update: String) -> Option<Self> {
        RawValue::from_string(update).ok().map(Self::updated)
    }
}

impl Account {
    pub fn new(stored: &StoredChannel, max_earners: usize) -> Self {
        let channel = &stored.channel;
        let targeting = match stored.updated_rules.clone().and_then(Targeting::stored) {
            Some(updated) => updated,
            None => Targeting::new(channel.rules(), None),
        };
        Self {
            earners: stored
                .caps_earners
                .then(|| Earners::new(channel, max_earners)),
            deposit: channel.deposit.clone(),
            spend: Spend {
                total: stored.account.spent.clone(),
                ..Spend::default()
            },
            spend_version: SpendVersion(0),
            closed: stored.account.closed,
            closes_in_flight: 0,
            reported_exhausted: [0, 1]
                .map(|role| stored.exhausted[role] || channel.exhausted[role]),
            targeting: Arc::new(targeting),
            rules_revision: stored.rules_revision,
            rules_committed: Instant::now(),
        }
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            reported_exhausted: self.reported_exhausted == [true, true],
            has_funds: self.check_has_funds().is_ok(),
            targeting: Arc::clone(&self.targeting),
        }
    }

    /// Refuses once the deposit is spent, or a `CLOSE` is queued.
    pub fn check_has_funds(&self) -> Result<(), Rejection> {
        if self.closed || self.closes_in_flight > 0 || self.spend.total >= self.deposit {
            return Err(Rejection::Exhausted);
        }
        Ok(())
    }

    /// The sum of the prices, which pricing rules may read. The last request can take it past the
    /// deposit.
    pub fn spend(&self) -> &Spend {
        &self.spend
    }

    /// What the channel has paid. The fold cuts payouts at the deposit, so this is never above it.
    pub fn spent(&self) -> Amount {
        (&self.spend.total).min(&self.deposit).clone()
    }

    /// How much of the last request's prices is past the deposit, and so is not paid.
    pub fn past_deposit(&self) -> Amount {
        self.spend.total.saturating_sub(&self.deposit)
    }

    pub fn spend_version(&self) -> SpendVersion {
        self.spend_version
    }

    /// Whether a `CLOSE` has been committed.
    pub fn is_closed(&self) -> bool {
        self.closed
    }

    /// By validator: whether a message of theirs has said that the channel is exhausted.
    pub fn reported_exhausted(&self) -> [bool; 2] {
        self.reported_exhausted
    }

    pub fn rules_revision(&self) -> i64 {
        self.rules_revision
    }

    pub fn report_exhausted(&mut self, by: Role) {
        self.reported_exhausted[by as usize] = true;
    }

    /// Counts a request that is being queued. One of `commit` and `roll_back` must follow.
    pub fn begin(&mut self, change: &Change) {
        self.spend_mut().add(&change.spend);
        self.closes_in_flight += usize::from(change.closes);
        self.add_earners(&change.new_earners);
    }

    /// The request is on disk.
    pub fn commit(&mut self, change: Change) {
        self.end(&change);
        self.closed |= change.closes;
        if let Some(targeting) = change.targeting {
            self.targeting = targeting;
            self.rules_committed = Instant::now();
        }
    }

    /// The request is not known to be on disk.
    pub fn roll_back(&mut self, change: &Change) {
        self.end(change);
        self.spend_mut().subtract(&change.spend);
    }

    /// Takes a stored spend. That lacks only what this process has yet to journal, so of two spends the
    /// larger is the truer. After a `CLOSE` the stored one is final.
    pub fn follow_spend(&mut self, stored: &store::Account) {
        if stored.closed || stored.spent > self.spend.total {
            self.spend_mut().total = stored.spent.clone();
        }
        self.closed |= stored.closed;
    }

    /// Takes what the store knows.
    pub fn follow(&mut self, stored: &ChannelState) {
        self.follow_spend(&stored.account);
        for role in Role::BOTH {
            self.reported_exhausted[role as usize] |= stored.exhausted[role as usize];
        }
    }

    /// Takes each publisher's earnings as the store knows them, where those are larger.
    pub fn follow_earnings(&mut self, stored: Spend) {
        self.spend_mut().raise_to(stored);
    }

    /// Those of a request's payees that the channel has not had before, if its cap has room for them.
    pub fn newcomers(
        &self,
        payees: impl Iterator<Item = Payee>,
    ) -> Result<Vec<EarnerKey>, Rejection> {
        match &self.earners {
            Some(earners) => earners.newcomers(payees),
            None => Ok(Vec::new()),
        }
    }

    /// Counts earners against the cap, whether or not there is room.
    pub fn add_earners(&mut self, keys: &[EarnerKey]) {
        if let Some(earners) = &mut self.earners {
            earners.add(keys);
        }
    }

    /// Takes the rules that the store had at `as_of`, unless this process has committed newer ones.
    pub fn follow_rules(&mut self, stored: Targeting, revision: i64, as_of: Instant) {
        if self.rules_committed < as_of {
            self.targeting = Arc::new(stored);
            self.rules_revision = revision;
        }
    }

    fn end(&mut self, change: &Change) {
        debug_assert!(
            self.closes_in_flight >= usize::from(change.closes),
            "it never began"
        );
        self.closes_in_flight -= usize::from(change.closes);
    }

    fn spend_mut(&mut self) -> &mut Spend {
        self.spend_version.0 += 1;
        &mut self.spend
    }
}
