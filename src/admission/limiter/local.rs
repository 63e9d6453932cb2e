//! The windows that this process keeps in memory. Each counts against its channel's share of the limit.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

use dashmap::DashMap;
use parking_lot::{Mutex, MutexGuard};

use super::request::{AcquiredWindows, Conflict, Purpose, WindowRequest, check_free};
use super::window_map::WindowMap;
use crate::admission::rejection::Rejection;
use crate::model::time::UnixMs;
use crate::model::window::{Window, WindowKey};
use crate::runtime::room::{Room, Usage};
use crate::store::ChannelNo;

type SharedMap = Arc<Mutex<WindowMap>>;

/// The in-memory windows of all channels, which together are limited by `limits.max_windows`.
pub struct LocalWindows {
    channels: DashMap<ChannelNo, SharedMap, foldhash::fast::RandomState>,
    /// The windows restored from database format 1, which did not record their channels. None is added after startup.
    unowned: Option<SharedMap>,
    room: Room,
    /// No window expires before this time, so an earlier sweep would find nothing.
    first_expiry: AtomicI64,
}

impl LocalWindows {
    pub fn new(capacity: usize) -> Self {
        Self {
            channels: DashMap::default(),
            unowned: None,
            room: Room::new("limits.max_windows", capacity),
            first_expiry: AtomicI64::new(i64::MAX),
        }
    }

    /// Takes either all the windows that the request requires, or none. A window that is only observed is taken if
    /// possible, and never causes a failure.
    pub fn take(
        &self,
        channel: ChannelNo,
        requests: &[WindowRequest],
        now: UnixMs,
    ) -> Result<AcquiredWindows, Conflict> {
        let mut taken = AcquiredWindows::default();
        if requests.is_empty() {
            return Ok(taken);
        }
        // The entry stays locked throughout, so that `end_channel` cannot remove the map meanwhile.
        let entry = self.channels.entry(channel).or_default();
        let mut map = entry.lock();
        let mut is_full = false;
        for &WindowRequest { window, purpose } in requests {
            let own = map.expiry(window.key, now);
            if let Some(expires) = own.max(self.unowned_expiry(window.key, now))
                && expires > now
            {
                taken.in_use.push(Window { expires, ..window });
            } else if own.is_some() || self.room.take(map.count(), 1).is_ok() {
                map.insert(window, now);
                taken.held.push(window);
            } else {
                is_full |= purpose != Purpose::Observation;
            }
        }
        self.first_expiry.fetch_min(map.first_expiry.0, SeqCst);

        let rejection = match check_free(requests, &taken.in_use, now) {
            Err(rejection) => rejection,
            Ok(()) if is_full => Rejection::WindowsFull,
            Ok(()) => return Ok(taken),
        };
        self.remove(&mut map, &taken.held, now);
        Err(Conflict {
            rejection,
            in_use: taken.in_use,
        })
    }

    /// Frees windows, except any that has expired and since been taken by another request.
    pub fn give_back(&self, channel: ChannelNo, taken: &[Window], taken_at: UnixMs) {
        if let Some(map) = self.channels.get(&channel) {
            self.remove(&mut map.lock(), taken, taken_at);
        }
    }

    /// Runs `work` on a channel's windows while holding their lock.
    pub(super) fn with_map<T>(
        &self,
        channel: ChannelNo,
        work: impl FnOnce(&mut WindowMap, &Room) -> T,
    ) -> T {
        let entry = self.channels.entry(channel).or_default();
        let mut map = entry.lock();
        let result = work(&mut map, &self.room);
        self.first_expiry.fetch_min(map.first_expiry.0, SeqCst);
        result
    }

    /// Loads windows from the store. The capacity is ignored, so that no window is forgotten early even if the limit
    /// has been lowered.
    pub fn restore(&mut self, channel: Option<ChannelNo>, windows: &[Window], now: UnixMs) {
        let map = match channel {
            Some(channel) => Arc::clone(&self.channels.entry(channel).or_default()),
            None => Arc::clone(self.unowned.get_or_insert_default()),
        };
        let mut map = map.lock();
        let before = map.count();
        for window in windows {
            if map.expiry(window.key, now) < Some(window.expires) {
                map.insert(*window, now);
            }
        }
        self.room.force(map.count() - before);
        self.first_expiry.fetch_min(map.first_expiry.0, SeqCst);
    }

    /// Returns the channels that have a window map, even an empty one.
    pub fn holders(&self) -> HashSet<ChannelNo> {
        self.channels.iter().map(|entry| *entry.key()).collect()
    }

    /// Drops all of a channel's windows.
    pub fn end_channel(&self, channel: ChannelNo) {
        if let Some((_, map)) = self.channels.remove(&channel) {
            let windows = std::mem::take(&mut *map.lock());
            self.room.give_back(windows.count());
        }
    }

    /// Returns whether any window may have expired, so that a sweep is worthwhile.
    pub fn has_expired(&self, now: UnixMs) -> bool {
        self.first_expiry.load(SeqCst) <= now.0
    }

    /// Drops expired windows, and frees their memory.
    pub fn sweep(&self, now: UnixMs) {
        self.first_expiry.store(i64::MAX, SeqCst);
        let owned = self.maps().into_iter().map(|(_, map)| map);
        for map in owned.chain(self.unowned.clone()) {
            let mut map = map.lock();
            if map.first_expiry <= now {
                map.first_expiry = UnixMs::MAX;
                let mut shard = 0;
                while let Some(dropped) = map.sweep_shard(shard, now) {
                    self.room.give_back(dropped);
                    shard += 1;
                    // Yield the lock between shards, so that a waiting request is not held up by the whole sweep.
                    MutexGuard::bump(&mut map);
                }
            }
            self.first_expiry.fetch_min(map.first_expiry.0, SeqCst);
        }
    }

    /// Returns the number of windows, including those that have expired since the last sweep.
    pub fn count(&self) -> usize {
        self.room.used()
    }

    /// Reports how much of the limit is in use. `name_of` supplies the name of the channel with the most windows.
    pub fn usage(&self, name_of: impl FnOnce(ChannelNo) -> String) -> Usage {
        let maps = self.maps().into_iter();
        let counts = maps.map(|(channel, map)| (map.lock().count(), channel));
        let largest = counts
            .max()
            .map(|(count, channel)| (name_of(channel), count));
        self.room.usage(largest)
    }

    fn maps(&self) -> Vec<(ChannelNo, SharedMap)> {
        let entries = self.channels.iter();
        entries
            .map(|entry| (*entry.key(), Arc::clone(&entry)))
            .collect()
    }

    fn unowned_expiry(&self, key: WindowKey, now: UnixMs) -> Option<UnixMs> {
        self.unowned.as_ref()?.lock().expiry(key, now)
    }

    fn remove(&self, map: &mut WindowMap, windows: &[Window], taken_at: UnixMs) {
        for window in windows {
            if map.remove(*window, taken_at) {
                self.room.give_back(1);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    const CHANNEL: ChannelNo = ChannelNo::OPERATOR;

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
            self.take(CHANNEL, &wanted, now)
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

            /// The model is the list of every window that was ever committed. The clock starts just before the 40-bit
            /// stored expiry wraps around.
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
                                (None, true) => windows.give_back(CHANNEL, &wanted, now),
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
                            // Every second window is restored without its channel, as database format 1 stored it.
                        for (index, old) in committed.iter().rev().enumerate().filter(|(_, old)| old.expires > now) {
                            windows.restore((index % 2 == 0).then_some(CHANNEL), &[*old], now);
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

    #[test]
    fn a_map_that_is_cut_into_shards_loses_nothing_and_ends_with_its_channel() {
        let windows = LocalWindows::new(100_000);
        let is_free = |key: u64| {
            windows
                .limit(&[window(key, 10 + key as i64 % 2)], UnixMs(0))
                .is_ok()
        };
        assert!((0..40_000).all(is_free));
        assert!(!(0..40_000).any(is_free));
        windows.sweep(UnixMs(10));
        assert_eq!(windows.count(), 20_000);
        windows.end_channel(CHANNEL);
        assert_eq!(windows.count(), 0);
    }
}
