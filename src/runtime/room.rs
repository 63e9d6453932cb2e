//! A limit that many parties share, and the rule for how much of it each may take.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

/// The reserve is the capacity divided by this number.
const RESERVE_DIVISOR: usize = 10;
/// Once only the reserve is left, a party may hold at most the remaining free amount divided by this number.
const FREE_DIVISOR: usize = 4;

/// A usage counter for a limited resource, such as windows or bytes.
pub struct Room {
    /// The name of the setting that gives the capacity.
    setting: &'static str,
    capacity: usize,
    used: AtomicUsize,
}

/// The error for a party that has used up its share of a limit. The field names the limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is no room within this share of {0}")]
pub struct Full(pub &'static str);

/// How much of a limit is used, and which party holds the most.
pub struct Usage {
    pub setting: &'static str,
    pub capacity: usize,
    pub used: usize,
    pub largest: Option<(String, usize)>,
}

/// Returns whether a party may take `more` of a limit, when all parties together hold `used` and this
/// party holds `held`.
///
/// The first nine tenths are first come, first served, so a lone party can use nearly all. The last
/// tenth is a reserve for parties that hold little compared with what is still free, so some capacity
/// always remains.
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

    /// Adds usage without checking the limit. Use this for what cannot be refused, such as data already
    /// stored.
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

    /// Returns the current usage. `largest` is the name of the largest holder and the amount that it holds.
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
