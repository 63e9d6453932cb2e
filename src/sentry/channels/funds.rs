//! The part of a channel that changes: its spend, whether it is over, and its pricing rules.

use std::sync::Arc;

use serde_json::Value;
use serde_json::value::RawValue;
use tokio::time::Instant;

use super::earners::{Earners, Payee};
use crate::admission::Rejection;
use crate::campaign::controls::Controls;
use crate::campaign::sites::Sites;
use crate::model::amount::Amount;
use crate::model::earner::EarnerKey;
use crate::model::json;
use crate::model::spec::Role;
use crate::model::spend::Spend;
use crate::model::time::UnixMs;
use crate::pricing::PricingRules;
use crate::store::{ChannelState, StoredChannel, StoredSpend};

/// A channel's money and pricing rules.
///
/// Spend and closes count from the moment that they are queued, and are undone if the commit fails.
pub struct ChannelFunds {
    /// The channel's earners, or `None` if the channel has no cap on them or is over. Earners that a request added
    /// stay counted even if its commit fails.
    pub earners: Option<Earners>,
    deposit: Amount,
    spend: Spend,
    spend_version: SpendVersion,
    closed: bool,
    closes_in_flight: usize,
    /// Whether each validator has reported the channel exhausted, indexed by [`Role`].
    reported_exhausted: [bool; 2],
    targeting: Arc<Targeting>,
    /// The revision number of the last pricing rules that were read from the store.
    rules_revision: i64,
    /// When this process last committed an update of the rules itself.
    rules_committed: Instant,
}

/// A counter that changes whenever a channel's spend does, so that a stale quote can be detected.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SpendVersion(u64);

/// A copy of the parts of a channel's funds that a request needs, so that it does not have to hold the lock.
pub struct Snapshot {
    /// Whether both validators have reported the channel exhausted.
    pub reported_exhausted: bool,
    pub has_funds: bool,
    pub targeting: Arc<Targeting>,
}

/// The changes that one request makes to a channel's funds.
pub struct FundsChange {
    pub spend: Spend,
    pub closes: bool,
    pub new_earners: Vec<EarnerKey>,
    pub targeting: Option<Arc<Targeting>>,
}

/// The pricing rules in force.
pub struct Targeting {
    pub rules: PricingRules,
    /// The JSON of the `UPDATE_TARGETING` event that set these rules, or `None` if they are the channel's original
    /// ones.
    pub update: Option<Box<RawValue>>,
    pub is_paused: bool,
    /// The time before which the rules pay for no event, if they set one.
    pub start: Option<UnixMs>,
    pub sites: Sites,
}

impl Targeting {
    /// Compiles the rules of an `UPDATE_TARGETING` event, which were validated when the event was parsed.
    pub fn updated(update: Box<RawValue>) -> Self {
        let parsed = json::parse_trusted(update.get()).unwrap_or_default();
        Self::new(parsed.as_array().map_or(&[], Vec::as_slice), Some(update))
    }

    fn new(rules: &[Value], update: Option<Box<RawValue>>) -> Self {
        let controls = Controls::of(rules);
        Self {
            rules: PricingRules::compile(rules),
            update,
            is_paused: controls.pauses(),
            start: controls.start,
            sites: controls.sites,
        }
    }

    /// Compiles the rules of an `UPDATE_TARGETING` event from their stored text. Returns `None` if that is not JSON.
    pub fn stored(update: String) -> Option<Self> {
        RawValue::from_string(update).ok().map(Self::updated)
    }
}

impl ChannelFunds {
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
                total: stored.spend.spent.clone(),
                ..Spend::default()
            },
            spend_version: SpendVersion(0),
            closed: stored.spend.closed,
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

    /// Fails if the deposit is spent, or if a `CLOSE` is queued or committed.
    pub fn check_has_funds(&self) -> Result<(), Rejection> {
        if self.closed || self.closes_in_flight > 0 || self.spend.total >= self.deposit {
            return Err(Rejection::Exhausted);
        }
        Ok(())
    }

    /// Returns the sum of the prices of all accepted events, which pricing rules may read. The last request can take
    /// this sum past the deposit.
    pub fn spend(&self) -> &Spend {
        &self.spend
    }

    /// Returns the amount that the channel has paid. It never exceeds the deposit, because the fold caps payouts there.
    pub fn spent(&self) -> Amount {
        (&self.spend.total).min(&self.deposit).clone()
    }

    /// Returns the part of the last request's prices that exceeds the deposit, and is therefore not paid.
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

    /// Returns whether each validator has reported the channel exhausted, indexed by [`Role`].
    pub fn reported_exhausted(&self) -> [bool; 2] {
        self.reported_exhausted
    }

    pub fn rules_revision(&self) -> i64 {
        self.rules_revision
    }

    pub fn report_exhausted(&mut self, by: Role) {
        self.reported_exhausted[by as usize] = true;
    }

    /// Applies the change of a request that is being queued. Either `commit` or `roll_back` must follow.
    pub fn begin(&mut self, change: &FundsChange) {
        self.spend_mut().add(&change.spend);
        self.closes_in_flight += usize::from(change.closes);
        self.add_earners(&change.new_earners);
    }

    /// Makes a change final, once its request is on disk.
    pub fn commit(&mut self, change: FundsChange) {
        self.end(&change);
        self.closed |= change.closes;
        if let Some(targeting) = change.targeting {
            self.targeting = targeting;
            self.rules_committed = Instant::now();
        }
    }

    /// Undoes the spend and the pending close of a request that is not known to be on disk.
    pub fn roll_back(&mut self, change: &FundsChange) {
        self.end(change);
        self.spend_mut().subtract(&change.spend);
    }

    /// Merges in the spend from the store. The stored spend lacks only what this process has yet to journal, so the
    /// larger of the two is the more accurate. After a `CLOSE`, the stored spend is final.
    pub fn merge_stored_spend(&mut self, stored: &StoredSpend) {
        if stored.closed || stored.spent > self.spend.total {
            self.spend_mut().total = stored.spent.clone();
        }
        self.closed |= stored.closed;
    }

    /// Merges in the stored spend, and the validators' stored reports that the channel is exhausted.
    pub fn merge_stored(&mut self, stored: &ChannelState) {
        self.merge_stored_spend(&stored.spend);
        for role in Role::BOTH {
            self.reported_exhausted[role as usize] |= stored.exhausted[role as usize];
        }
    }

    /// Raises the total spend and each publisher's earnings to the stored values, where those are larger.
    pub fn merge_stored_earnings(&mut self, stored: Spend) {
        self.spend_mut().raise_to(stored);
    }

    /// Returns the payees that are new to the channel. Fails if the cap on earners has no room for them.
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

    /// Adopts the rules that the store had at `as_of`, unless this process has committed an update since then.
    pub fn merge_stored_rules(&mut self, stored: Targeting, revision: i64, as_of: Instant) {
        if self.rules_committed < as_of {
            self.targeting = Arc::new(stored);
            self.rules_revision = revision;
        }
    }

    fn end(&mut self, change: &FundsChange) {
        debug_assert!(
            self.closes_in_flight >= usize::from(change.closes),
            "a change ended without having begun"
        );
        self.closes_in_flight -= usize::from(change.closes);
    }

    fn spend_mut(&mut self) -> &mut Spend {
        self.spend_version.0 += 1;
        &mut self.spend
    }
}
