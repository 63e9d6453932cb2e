//! The live rate-limit windows: a map from a keyed hash to an absolute expiry.

use std::hash::Hasher;
use std::sync::atomic::{AtomicI64, AtomicUsize, Ordering::SeqCst};

use dashmap::{DashMap, Entry};
use siphasher::sip::SipHasher13;
use smallvec::SmallVec;

use super::rules::RuleLimit;
use crate::model::channel::ChannelId;
use crate::model::refusal::Refusal;
use crate::model::rule::Limit;
use crate::model::time::UnixMs;
use crate::model::visitor::Visitor;
use crate::model::window::{Window, WindowKey};

/// A shard is locked while it grows or is swept, so each is kept small.
const SHARDS: usize = 1_024;

pub type WindowSet = SmallVec<[Window; 2]>;

pub struct Windows {
    expiries: DashMap<WindowKey, UnixMs, foldhash::fast::RandomState>,
    hasher: SipHasher13,
    count: AtomicUsize,
    capacity: usize,
    /// No window expires before this, so until then a sweep would find nothing.
    first_expiry: AtomicI64,
}

impl Windows {
    pub fn new(secret: &[u8; 16], capacity: usize) -> Self {
        Self {
            expiries: DashMap::with_hasher_and_shard_amount(Default::default(), SHARDS),
            hasher: SipHasher13::new_with_key(secret),
            count: AtomicUsize::new(0),
            capacity,
            first_expiry: AtomicI64::new(i64::MAX),
        }
    }

    /// The windows that one event needs. Keys are stored, so the bytes hashed here can never change.
    pub fn needed(
        &self,
        channel: &ChannelId,
        limits: &[RuleLimit],
        event_type: &str,
        visitor: &Visitor<'_>,
        now: UnixMs,
    ) -> WindowSet {
        let window = |&RuleLimit { rule, limit }| {
            let mut hasher = self.hasher;
            hasher.write(channel.as_str().as_bytes());
            hasher.write(b":");
            hasher.write(&rule.to_le_bytes());
            let timeframe = match limit {
                Limit::PerAddress(timeframe) => {
                    hasher.write(&visitor.address.key.0);
                    hasher.write(event_type.as_bytes());
                    timeframe
                }
                Limit::PerUid(timeframe) => {
                    hasher.write(visitor.uid.unwrap_or_default().as_bytes());
                    timeframe
                }
            };
            Window { key: WindowKey(hasher.finish()), expires: now + timeframe }
        };
        limits.iter().map(window).filter(|window| window.expires > now).collect()
    }

    /// Takes all of them or none. A refusal gives the wait until all are free.
    pub fn take(&self, wanted: &[Window], now: UnixMs) -> Result<(), Refusal> {
        for (taken, window) in wanted.iter().enumerate() {
            if !self.take_one(*window, now) {
                self.give_back(&wanted[..taken]);
                let free_at =
                    wanted.iter().filter_map(|window| self.expiries.get(&window.key).map(|at| *at)).max();
                let wait = free_at.filter(|free_at| *free_at > now).map(|free_at| now.until(free_at));
                return Err(wait.map_or(Refusal::WindowsFull, Refusal::RateLimited));
            }
        }
        Ok(())
    }

    fn take_one(&self, window: Window, now: UnixMs) -> bool {
        let make_room =
            || self.count.fetch_update(SeqCst, SeqCst, |count| (count < self.capacity).then_some(count + 1));
        match self.expiries.entry(window.key) {
            Entry::Occupied(mut lapsed) if *lapsed.get() <= now => _ = lapsed.insert(window.expires),
            Entry::Vacant(free) if make_room().is_ok() => _ = free.insert(window.expires),
            _ => return false,
        }
        self.first_expiry.fetch_min(window.expires.0, SeqCst);
        true
    }

    /// Leaves a window alone if it has lapsed and been taken by another request since.
    pub fn give_back(&self, taken: &[Window]) {
        for window in taken {
            if self.expiries.remove_if(&window.key, |_, expires| *expires == window.expires).is_some() {
                self.count.fetch_sub(1, SeqCst);
            }
        }
    }

    /// Ignores the capacity: no window is forgotten early, even after the limit was lowered.
    pub fn restore(&mut self, window: Window) {
        let expires = &mut *self.expiries.entry(window.key).or_insert_with(|| {
            *self.count.get_mut() += 1;
            window.expires
        });
        *expires = window.expires.max(*expires);
        *self.first_expiry.get_mut() = window.expires.0.min(*self.first_expiry.get_mut());
    }

    pub fn has_expired(&self, now: UnixMs) -> bool {
        self.first_expiry.load(SeqCst) <= now.0
    }

    /// Drops expired windows, and returns their memory.
    pub fn sweep(&self, now: UnixMs) {
        self.first_expiry.store(i64::MAX, SeqCst);
        let (mut dropped, mut first_expiry) = (0, UnixMs::MAX);
        self.expiries.retain(|_, &mut expires| {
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

    /// With those that have expired since the last sweep.
    #[cfg(test)]
    pub fn count(&self) -> usize {
        self.count.load(SeqCst)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[derive(Clone, Debug)]
    enum Step {
        Take { keys: Vec<u64>, timeframe: i64, commit_fails: bool },
        Wait(i64),
        Sweep,
        Restart,
    }

    fn step() -> impl Strategy<Value = Step> {
        let keys = prop::collection::btree_set(0..6u64, 1..4).prop_map(Vec::from_iter).prop_shuffle();
        prop_oneof![
            6 => (keys, 1..40i64, prop::bool::weighted(0.2))
                .prop_map(|(keys, timeframe, commit_fails)| Step::Take { keys, timeframe, commit_fails }),
            3 => (0..25i64).prop_map(Step::Wait),
            1 => Just(Step::Sweep),
            1 => Just(Step::Restart),
        ]
    }

    fn window(key: u64, expires: i64) -> Window {
        Window { key: WindowKey(key), expires: UnixMs(expires) }
    }

    proptest! {
        #![proptest_config(seeded(128))]

        /// The model is the list of every window that was ever committed.
        #[test]
        fn windows_agree_with_a_naive_model(steps in prop::collection::vec(step(), 1..80)) {
            let (mut windows, mut committed, mut now) = (Windows::new(&[0; 16], 100), Vec::<Window>::new(), UnixMs(0));
            for step in steps {
                match step {
                    Step::Take { keys, timeframe, commit_fails } => {
                        let wanted: Vec<_> = keys.iter().map(|key| window(*key, now.0 + timeframe)).collect();
                        let blocking = committed.iter().filter(|old| old.expires > now && keys.contains(&old.key.0));
                        let wait = blocking.map(|old| now.until(old.expires)).max();
                        prop_assert_eq!(windows.take(&wanted, now).err(), wait.map(Refusal::RateLimited));
                        match (wait, commit_fails) {
                            (None, true) => windows.give_back(&wanted),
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
                        windows = Windows::new(&[0; 16], 100);
                        committed.iter().rev().for_each(|old| windows.restore(*old));
                    }
                }
            }
        }
    }

    #[test]
    fn a_full_map_refuses_new_clients_and_forgets_none() {
        let windows = Windows::new(&[0; 16], 2);
        windows.take(&[window(1, 10)], UnixMs(0)).unwrap();
        assert_eq!(windows.take(&[window(2, 10), window(3, 10)], UnixMs(0)), Err(Refusal::WindowsFull));
        windows.take(&[window(3, 20)], UnixMs(0)).unwrap();
        assert_eq!(
            windows.take(&[window(1, 14)], UnixMs(4)),
            Err(Refusal::RateLimited(Duration::from_millis(6)))
        );
        windows.sweep(UnixMs(10));
        windows.take(&[window(2, 20)], UnixMs(10)).unwrap();
    }

    #[test]
    fn racing_threads_take_each_window_once() {
        let windows = Windows::new(&[0; 16], 10_000);
        let take_all =
            || (0..2_000).filter(|key| windows.take(&[window(*key, 10)], UnixMs(0)).is_ok()).count();
        let taken: usize = std::thread::scope(|scope| {
            let racers: Vec<_> = (0..4).map(|_| scope.spawn(take_all)).collect();
            racers.into_iter().map(|racer| racer.join().unwrap()).sum()
        });
        assert_eq!(taken, 2_000);
    }
}
