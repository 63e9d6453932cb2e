//! What to do about two validators that differ.

use std::time::Duration;

use num_traits::ToPrimitive;

use super::view::ValidatorView;
use crate::campaign::controls::Controls;
use crate::ledger::balances::{after_fees, without_refund};
use crate::model::amount::Amount;
use crate::model::balances::Balances;
use crate::model::channel::Channel;
use crate::model::identity::Identity;
use crate::model::spec::Role;
use crate::model::time::UnixMs;
use crate::pricing::{PricingRules, highest_price};

/// The time within which a sentry that does not show its unsealed events is taken to have sealed them.
pub const SEALING_TIME: Duration = Duration::from_secs(120);

/// The views of both validators, each read twice. An event that was on its way to one of them during the earlier
/// reading is in the later one, and so is not mistaken for a gap. In each array the leader comes first.
pub struct Comparison<'a> {
    /// The channel as each sentry has it, with its own pricing rules.
    pub channels: [&'a Channel; 2],
    pub earlier: &'a [ValidatorView; 2],
    /// The second reading, which must cover the whole log.
    pub later: &'a [ValidatorView; 2],
    /// The time between the two readings.
    pub pause: Duration,
    pub now: UnixMs,
}

/// A difference between the validators, named for what should be done about it.
#[derive(Debug, PartialEq, Eq)]
pub enum Remedy {
    /// This validator's sentry has lost earnings that are already approved, so its books must be raised.
    CatchUp(Role),
    /// This validator lacks earnings that the other has counted.
    Mend(Role, Gap),
    /// This validator seems to lack earnings, but its sentry may simply not have sealed them yet.
    Wait(Role),
    /// This validator has missed a `CLOSE` that reached the other.
    Close(Role),
    /// The follower will reject the leader's state until the gap is mended or its operator accepts the state.
    Accept,
}

/// The earnings that one validator lacks, before fees.
#[derive(Debug, PartialEq, Eq)]
pub struct Gap {
    pub amount: Amount,
    /// Whether that validator can still pay for events.
    pub takes_events: bool,
    pub is_paused: bool,
    /// The events that the validator lacks and would pay for. They pay no earner more than that earner lacks.
    pub events: Vec<MissedEvents>,
    /// The most that those events pay.
    pub mended: Amount,
}

/// Events of one type for one publisher.
#[derive(Debug, PartialEq, Eq)]
pub struct MissedEvents {
    pub event_type: String,
    pub publisher: Identity,
    pub count: u64,
}

impl Comparison<'_> {
    /// Returns the remedies in the order in which to apply them. There are none if the validators agree.
    pub fn remedies(&self) -> Vec<Remedy> {
        // A catch-up is advised alone, because it changes the gap: events sent along with it would be paid twice.
        if let Some(role) = Role::BOTH.into_iter().find(|role| self.is_restored(*role)) {
            return vec![Remedy::CatchUp(role)];
        }
        let mut remedies = Vec::new();
        for role in Role::BOTH {
            let lack = self.lack(role);
            if lack.is_empty() {
                continue;
            }
            if self.later[role as usize].is_legacy && self.pause < SEALING_TIME {
                remedies.push(Remedy::Wait(role));
            } else {
                remedies.push(Remedy::Mend(role, self.gap(role, &lack)));
            }
        }
        for role in Role::BOTH {
            if self.is_open(role) && self.later[role.other() as usize].is_closed() {
                remedies.push(Remedy::Close(role));
            }
        }
        let [leader, follower] = self.later;
        let channel = self.channels[0];
        let proposed = after_fees(&leader.books, channel);
        let awaits_approval = !proposed.is_empty() && proposed != follower.approved;
        if awaits_approval && follower.would_reject(&proposed, channel) {
            remedies.push(Remedy::Accept);
        }
        remedies
    }

    fn is_restored(&self, role: Role) -> bool {
        let view = &self.later[role as usize];
        // A follower that has only missed events is behind too, but its sentry has every approval.
        if role == Role::Follower && view.approved.covers(&self.earlier[0].approved) {
            return false;
        }
        view.is_behind(self.earlier.each_ref(), self.channels[0])
    }

    /// Whether this validator has money left, and its sentry does not refuse all events.
    fn is_open(&self, role: Role) -> bool {
        let channel = self.channels[role as usize];
        *self.later[role as usize].books.total() < channel.deposit
            && channel.exhausted != [true, true]
            && self.now <= channel.valid_until
    }

    /// Returns the earnings that the other validator had at the earlier reading, and this one lacks at the later one.
    fn lack(&self, role: Role) -> Balances {
        let counted = &self.earlier[role.other() as usize].books;
        without_refund(counted, self.channels[0]).excess_over(&self.later[role as usize].books)
    }

    /// Works out which events would make up for `lack`. The logs tell which were missed, because books hold only
    /// amounts. The books limit how many are sent, because a catch-up may have paid for some already.
    fn gap(&self, role: Role, lack: &Balances) -> Gap {
        let channel = self.channels[role as usize];
        let mut gap = Gap {
            amount: lack.total().clone(),
            takes_events: self.is_open(role) && self.now < channel.spec.withdraw_period_start,
            is_paused: Controls::of(channel.rules()).pauses(),
            events: Vec::new(),
            mended: Amount::ZERO,
        };
        if !gap.takes_events || gap.is_paused {
            return gap;
        }
        let rules = PricingRules::compile(channel.rules());
        for (publisher, amount) in lack.iter() {
            let mut left = amount.clone();
            for bounds in channel.spec.all_bounds() {
                let event_type = &bounds.event_type;
                let price = highest_price(channel, &rules, bounds, publisher, self.now);
                let affordable = Amount::from(1).share(&left, &price);
                let count = self.missed(role, event_type, publisher).min(affordable);
                let Some(count @ 1..) = count.as_big().to_u64() else {
                    continue;
                };
                let paid = &price * count;
                left = left.saturating_sub(&paid);
                gap.mended += &paid;
                gap.events.push(MissedEvents {
                    event_type: event_type.clone(),
                    publisher,
                    count,
                });
            }
        }
        let spent = self.later[role as usize].books.total();
        gap.mended = gap.mended.min(channel.deposit.saturating_sub(spent));
        gap
    }

    /// Returns how many more events of this type and publisher are in the other validator's log than in this one's.
    fn missed(&self, role: Role, event_type: &str, publisher: Identity) -> Amount {
        let [own, other] = [role, role.other()].map(|role| {
            let events = self.later[role as usize].events.get(event_type);
            let count = events.and_then(|events| events.of(publisher));
            count.unwrap_or(&Amount::ZERO)
        });
        other.saturating_sub(own)
    }
}
