//! A shared limit that tracks how much each party holds.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::room::{Full, Usage, fits};
use crate::model::party::Party;

/// A limit that is shared by the rule of [`fits`]. The operator is counted, and never refused.
pub struct Shares {
    setting: &'static str,
    capacity: usize,
    strangers: StrangersPart,
    accounts: Mutex<Accounts>,
}

/// How much of a limit [`Party::Stranger`]s may use, together and each. The rest is reserved for
/// members and the operator.
#[derive(Clone, Copy)]
pub struct StrangersPart {
    pub together: usize,
    pub each: usize,
}

#[derive(Default)]
struct Accounts {
    used: usize,
    /// The amount that each party holds. A party that holds nothing has no entry.
    held: HashMap<Party, usize>,
}

/// An amount that a party holds until this is dropped.
pub struct Share {
    shares: Arc<Shares>,
    party: Party,
    amount: usize,
}

impl Shares {
    /// Creates a limit that reserves nothing for members, so strangers may use as much as anyone.
    pub fn new(setting: &'static str, capacity: usize) -> Arc<Self> {
        let all = StrangersPart {
            together: capacity,
            each: capacity,
        };
        Self::with_strangers_part(setting, capacity, all)
    }

    pub fn with_strangers_part(
        setting: &'static str,
        capacity: usize,
        strangers: StrangersPart,
    ) -> Arc<Self> {
        Arc::new(Self {
            setting,
            capacity,
            strangers,
            accounts: Mutex::default(),
        })
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Returns an empty share for a party, which [`Share::grow`] enlarges.
    pub fn open(self: &Arc<Self>, party: Party) -> Share {
        Share {
            shares: Arc::clone(self),
            party,
            amount: 0,
        }
    }

    pub fn usage(&self) -> Usage {
        let accounts = self.accounts.lock();
        let largest = accounts.held.iter().max_by_key(|(_, held)| **held);
        Usage {
            setting: self.setting,
            capacity: self.capacity,
            used: accounts.used,
            largest: largest.map(|(party, held)| (party.to_string(), *held)),
        }
    }
}

impl Share {
    pub fn amount(&self) -> usize {
        self.amount
    }

    /// Adds `more` to the share, if the limit allows. While no other share holds anything, this one may
    /// exceed the limit, or a large request could never be served.
    pub fn grow(&mut self, more: usize) -> Result<(), Full> {
        if more == 0 {
            return Ok(());
        }
        let shares = &*self.shares;
        let mut accounts = shares.accounts.lock();
        let held = accounts.held.get(&self.party).copied().unwrap_or(0);
        let has_room = match self.party {
            Party::Operator => true,
            Party::Member(_) => fits(shares.capacity, accounts.used, held, more),
            Party::Stranger(_) => {
                // A stranger's only share may exceed the limit for each stranger, or one large reply
                // could never be sent.
                let is_within_own = held == self.amount || held + more <= shares.strangers.each;
                is_within_own && fits(shares.strangers.together, accounts.used, held, more)
            }
        };
        if !has_room && accounts.used > self.amount {
            return Err(Full(shares.setting));
        }
        accounts.add(self.party, more);
        self.amount += more;
        Ok(())
    }

    /// Adds to the share without checking the limit. Use this for what cannot be refused, such as data
    /// already stored.
    pub fn force(&mut self, more: usize) {
        if more > 0 {
            self.shares.accounts.lock().add(self.party, more);
            self.amount += more;
        }
    }
}

impl Accounts {
    fn add(&mut self, party: Party, more: usize) {
        self.used += more;
        *self.held.entry(party).or_default() += more;
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        if self.amount == 0 {
            return;
        }
        let mut accounts = self.shares.accounts.lock();
        accounts.used -= self.amount;
        let held = accounts.held.entry(self.party).or_default();
        *held -= self.amount;
        if *held == 0 {
            accounts.held.remove(&self.party);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{numbered, visitor};

    #[test]
    fn no_number_of_strangers_takes_what_is_kept_and_the_operator_is_never_refused() {
        let shares = Shares::with_strangers_part(
            "a",
            1_000,
            StrangersPart {
                together: 750,
                each: 100,
            },
        );
        let take = |party, amount| {
            let mut share = shares.open(party);
            share.grow(amount).map(|()| share)
        };
        let mut held = Vec::new();
        for host in 0..=255 {
            while let Ok(share) = take(Party::Stranger(visitor(None, host).address.key), 1) {
                held.push(share);
            }
        }
        assert!((740..=750).contains(&shares.usage().used));
        assert_eq!(shares.usage().largest, Some(("a client".to_owned(), 100)));
        assert!(take(Party::Member(numbered(1)), 150).is_ok());
        assert!(take(Party::Member(numbered(1)), 250).is_err());
        assert!(take(Party::Operator, 5_000).is_ok());
        held.clear();
        assert_eq!((shares.usage().used, shares.usage().largest), (0, None));
    }
}
