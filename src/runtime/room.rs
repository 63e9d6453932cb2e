//! A limit that many parties draw on, and the one rule for how much of it each may take.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

/// One part in this many is the reserve.
const RESERVE_DIVISOR: usize = 10;
/// In the reserve, a party may hold one part in this many of what stays free.
const FREE_DIVISOR: usize = 4;

/// A quantity with a limit, such as windows or bytes.
pub struct Room {
    /// The setting that gives the capacity.
    setting: &'static str,
    capacity: usize,
    used: AtomicUsize,
}

/// A party has its share of the limit that this setting gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is no room within this share of {0}")]
pub struct Full(pub &'static str);

/// How full a room is, and who holds the most of it.
pub struct Usage {
    pub setting: &'static str,
    pub capacity: usize,
    pub used: usize,
    pub largest: Option<(String, usize)>,
}

/// Whether a party that has `held` of what is `used` may take `more`.
///
/// Nine tenths go to whoever comes first, so a lone party can use nearly all. The last tenth goes
/// only to those who hold little beside what is left, so some is always left.
pub fn fits(capacity: usize, used: usize, held: usize, more: usize) -> bool {
    let Some(free) = capacity.checked_sub(used.saturating_add(more)) else {
        return false;
    };
    free >= capacity / RESERVE_DIVISOR || held.saturating_add(more) <= free / FREE_DIVISOR
}

impl Room {
    pub fn new(setting: &'static str, capacity: usize) -> Self {
        Self {
            setting,
            capacity,
            used: AtomicUsize::new(0),
        }
    }

    /// Takes `more` for a party that has `held`, if it [`fits`].
    pub fn take(&self, held: usize, more: usize) -> Result<(), Full> {
        let add = |used| fits(self.capacity, used, held, more).then(|| used + more);
        match self.used.fetch_update(SeqCst, SeqCst, add) {
            Ok(_) => Ok(()),
            Err(_) => Err(Full(self.setting)),
        }
    }

    /// Counts what cannot be refused, such as what is already stored.
    pub fn force(&self, more: usize) {
        self.used.fetch_add(more, SeqCst);
    }

    pub fn give_back(&self, amount: usize) {
        let before = self.used.fetch_sub(amount, SeqCst);
        debug_assert!(before >= amount, "it was never taken");
    }

    pub fn used(&self) -> usize {
        self.used.load(SeqCst)
    }

    /// Its usage, given its largest holder's name and amount.
    pub fn usage(&self, largest: Option<(String, usize)>) -> Usage {
        Usage {
            setting: self.setting,
            capacity: self.capacity,
            used: self.used(),
            largest,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_party_gets_nine_tenths_and_each_later_one_a_fifth_of_the_rest() {
        let room = Room::new("a", 10_000);
        let take_all = || (0..).take_while(|held| room.take(*held, 1).is_ok()).count();
        assert_eq!([(); 4].map(|()| take_all()), [9_000, 200, 160, 128]);
        room.give_back(9_000);
        assert_eq!(take_all(), 9_000 - 488);
    }

    #[test]
    fn what_is_forced_may_pass_the_limit_and_then_nothing_fits() {
        let room = Room::new("a", 10);
        room.force(11);
        assert_eq!(room.take(0, 1), Err(Full("a")));
        assert!(!fits(10, 0, 0, usize::MAX));
    }
}
