//! The live rate-limit windows: a map from a keyed hash to an absolute expiry, 12 bytes each.

use std::sync::atomic::{AtomicI64, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use dashmap::{DashMap, Entry};

use super::request::{Conflict, Purpose, Taken, WindowRequest, check_free};
use crate::admission::rejection::Rejection;
use crate::model::time::{DAY, UnixMs};
use crate::model::window::Window;

/// A shard is locked while it grows or is swept, so each is kept small.
const SHARDS: usize = 1_024;
/// Well within what an [`Expiry`] can tell. Only an imported channel can ask for more.
const MAX_LIFE: Duration = DAY.saturating_mul(3_650);

/// The windows that this process knows of.
pub struct LocalWindows {
    expiries: DashMap<[u8; 7], Expiry, foldhash::fast::RandomState>,
    count: AtomicUsize,
    capacity: usize,
    /// No window expires before this, so until then a sweep would find nothing.
    first_expiry: AtomicI64,
}

enum Attempt {
    Taken,
    InUseUntil(UnixMs),
    NoRoom,
}

/// The low 40 bits of an instant, which tell it exactly if it is within 17 years of now.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Expiry([u8; 5]);

impl Expiry {
    fn new(expires: UnixMs, now: UnixMs) -> Self {
        let [low @ .., _, _, _] = expires.min(now + MAX_LIFE).0.to_le_bytes();
        Self(low)
    }

    fn near(self, now: UnixMs) -> UnixMs {
        let mut bytes = [0; 8];
        bytes[..5].copy_from_slice(&self.0);
        let ahead = i64::from_le_bytes(bytes).wrapping_sub(now.0) << 24 >> 24;
        UnixMs(now.0.saturating_add(ahead))
    }
}

impl LocalWindows {
    pub fn new(capacity: usize) -> Self {
        Self {
            expiries: DashMap::with_hasher_and_shard_amount(Default::default(), SHARDS),
            count: AtomicUsize::new(0),
            capacity,
            first_expiry: AtomicI64::new(i64::MAX),
        }
    }

    /// Takes all that the request cannot do without, or none.
    pub fn take(&self, requests: &[WindowRequest], now: UnixMs) -> Result<Taken, Conflict> {
        let mut taken = Taken::default();
        let mut is_full = false;
        for &WindowRequest { window, purpose } in requests {
            match self.take_one(window, now) {
                Attempt::Taken => taken.held.push(window),
                Attempt::InUseUntil(expires) => taken.in_use.push(Window { expires, ..window }),
                Attempt::NoRoom => is_full |= purpose != Purpose::Observation,
            }
        }
        let rejection = match check_free(requests, &taken.in_use, now) {
            Err(rejection) => rejection,
            Ok(()) if is_full => Rejection::WindowsFull,
            Ok(()) => return Ok(taken),
        };
        self.give_back(&taken.held, now);
        Err(Conflict {
            rejection,
            in_use: taken.in_use,
        })
    }

    fn take_one(&self, window: Window, now: UnixMs) -> Attempt {
        let expiry = Expiry::new(window.expires, now);
        match self.expiries.entry(window.key.hash()) {
            Entry::Occupied(mut earlier) => {
                let expires = earlier.get().near(now);
                if expires > now {
                    return Attempt::InUseUntil(expires);
                }
                earlier.insert(expiry);
            }
            Entry::Vacant(free) => {
                let add_one = |count| (count < self.capacity).then_some(count + 1);
                if self.count.fetch_update(SeqCst, SeqCst, add_one).is_err() {
                    return Attempt::NoRoom;
                }
                free.insert(expiry);
            }
        }
        self.first_expiry.fetch_min(window.expires.0, SeqCst);
        Attempt::Taken
    }

    /// Frees windows, but not one that has lapsed and been taken by another request since.
    pub fn give_back(&self, taken: &[Window], taken_at: UnixMs) {
        for window in taken {
            let own = Expiry::new(window.expires, taken_at);
            if self
                .expiries
                .remove_if(&window.key.hash(), |_, expiry| *expiry == own)
                .is_some()
            {
                self.count.fetch_sub(1, SeqCst);
            }
        }
    }

    /// Takes a window that was stored. It ignores the capacity, so that none is forgotten early
    /// even after the limit was lowered.
    pub fn restore(&mut self, window: Window, now: UnixMs) {
        let expiry = &mut *self.expiries.entry(window.key.hash()).or_insert_with(|| {
            *self.count.get_mut() += 1;
            Expiry::new(window.expires, now)
        });
        *expiry = Expiry::new(window.expires.max(expiry.near(now)), now);
        *self.first_expiry.get_mut() = window.expires.0.min(*self.first_expiry.get_mut());
    }

    /// Whether a sweep would find something.
    pub fn has_expired(&self, now: UnixMs) -> bool {
        self.first_expiry.load(SeqCst) <= now.0
    }

    /// Drops expired windows, and returns their memory.
    pub fn sweep(&self, now: UnixMs) {
        self.first_expiry.store(i64::MAX, SeqCst);
        let mut dropped = 0;
        let mut first_expiry = UnixMs::MAX;
        self.expiries.retain(|_, expiry| {
            let expires = expiry.near(now);
            if expires > now {
                first_expiry = first_expiry.min(expires);
            } else {
                dropped += 1;
            }
            expires > now
        });
        self.first_expiry.fetch_min(first_expiry.0, SeqCst);
        let left = self.count.fetch_sub(dropped, SeqCst) - dropped;
        if self.expiries.capacity() > left.saturating_mul(5) / 2 {
            self.expiries.shrink_to_fit();
        }
    }

    /// The number of windows, with those that have expired since the last sweep.
    pub fn count(&self) -> usize {
        self.count.load(SeqCst)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::window::WindowKey;
    use crate::testing::seeded;

    #[derive(Clone, Debug)]
    enum Step {
        Take {
            keys: Vec<u64>,
            timeframe: i64,
            commit_fails: bool,
        },
        Wait(i64),
        Sweep,
        Restart,
    }

    fn step() -> impl Strategy<Value = Step> {
        let keys = prop::collection::btree_set(0..6u64, 1..4)
            .prop_map(Vec::from_iter)
            .prop_shuffle();
        prop_oneof![
            6 => (keys, 1..40i64, prop::bool::weighted(0.2))
                .prop_map(|(keys, timeframe, commit_fails)| Step::Take { keys, timeframe, commit_fails }),
            3 => (0..25i64).prop_map(Step::Wait),
            1 => Just(Step::Sweep),
            1 => Just(Step::Restart),
        ]
    }

    impl LocalWindows {
        fn limit(&self, windows: &[Window], now: UnixMs) -> Result<(), Rejection> {
            let wanted: Vec<_> = windows
                .iter()
                .map(|&window| WindowRequest {
                    window,
                    purpose: Purpose::RateLimit,
                })
                .collect();
            self.take(&wanted, now)
                .map(drop)
                .map_err(|conflict| conflict.rejection)
        }
    }

    fn window(key: u64, expires: i64) -> Window {
        Window {
            key: WindowKey(key),
            expires: UnixMs(expires),
        }
    }

    proptest! {
            #![proptest_config(seeded(128))]

            /// The model is the list of every window that was ever committed. The clock starts just
            /// before 40 bits wrap.
            #[test]
            fn windows_agree_with_a_naive_model(steps in prop::collection::vec(step(), 1..80)) {
                let mut windows = LocalWindows::new(100);
    let mut committed = Vec::<Window>::new();
    let mut now = UnixMs((2 << 40) - 200);
                for step in steps {
                    match step {
                        Step::Take { keys, timeframe, commit_fails } => {
                            let wanted: Vec<_> = keys.iter().map(|key| window(*key, now.0 + timeframe)).collect();
                            let blocking = committed.iter().filter(|old| old.expires > now && keys.contains(&old.key.0));
                            let wait = blocking.map(|old| now.until(old.expires)).max();
                            prop_assert_eq!(windows.limit(&wanted, now).err(), wait.map(Rejection::RateLimited));
                            match (wait, commit_fails) {
                                (None, true) => windows.give_back(&wanted, now),
                                (None, false) => committed.extend(wanted),
                                _ => {}
                            }
                        }
                        Step::Wait(millis) => now = UnixMs(now.0 + millis),
                        Step::Sweep => {
                            if windows.has_expired(now) {
                                windows.sweep(now);
                            }
                            prop_assert_eq!(windows.count(), committed.iter().filter(|old| old.expires > now).count());
                        }
                        Step::Restart => {
                            windows = LocalWindows::new(100);
                            for old in committed.iter().rev() {
                            windows.restore(*old, now);
                        }
                        }
                    }
                }
            }
        }

    #[test]
    fn a_full_map_refuses_new_clients_and_forgets_none() {
        let windows = LocalWindows::new(2);
        windows.limit(&[window(1, 10)], UnixMs(0)).unwrap();
        assert_eq!(
            windows.limit(&[window(2, 10), window(3, 10)], UnixMs(0)),
            Err(Rejection::WindowsFull)
        );
        windows.limit(&[window(3, 20)], UnixMs(0)).unwrap();
        assert_eq!(
            windows.limit(&[window(1, 14)], UnixMs(4)),
            Err(Rejection::RateLimited(Duration::from_millis(6)))
        );
        windows.sweep(UnixMs(10));
        windows.limit(&[window(2, 20)], UnixMs(10)).unwrap();
    }

    #[test]
    fn racing_threads_take_each_window_once() {
        let windows = LocalWindows::new(10_000);
        let take_all = || {
            (0..2_000)
                .filter(|key| windows.limit(&[window(*key, 10)], UnixMs(0)).is_ok())
                .count()
        };
        let taken: usize = std::thread::scope(|scope| {
            let racers: Vec<_> = (0..4).map(|_| scope.spawn(take_all)).collect();
            racers.into_iter().map(|racer| racer.join().unwrap()).sum()
        });
        assert_eq!(taken, 2_000);
    }
}
