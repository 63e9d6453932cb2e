//! One channel's windows: a map from a keyed hash to an absolute expiry, 12 bytes each.

use std::collections::HashMap;
use std::mem;
use std::time::Duration;

use crate::model::time::{DAY, UnixMs};
use crate::model::window::{Window, WindowKey};

/// The number of shards that a large map is split into. The whole map is locked while one shard grows or is swept, so
/// small shards keep those pauses short.
const SHARDS: usize = 1_024;
const MAX_UNSHARDED: usize = 16_384;
/// The longest that a window can last, which is well within the range of an [`Expiry`]. Only an imported channel can
/// ask for more.
const MAX_LIFE: Duration = DAY.saturating_mul(3_650);

type Shard = HashMap<[u8; 7], Expiry, foldhash::fast::RandomState>;

/// One channel's windows, including those that have expired since their shard was last swept.
pub struct WindowMap {
    /// A small map has one shard, and a large map has [`SHARDS`].
    shards: Vec<Shard>,
    count: usize,
    /// No window expires before this time, so an earlier sweep would find nothing.
    pub first_expiry: UnixMs,
}

/// The low 40 bits of a time in milliseconds. They identify the time exactly if it is within 17 years of now.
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

impl Default for WindowMap {
    fn default() -> Self {
        Self {
            shards: vec![Shard::default()],
            count: 0,
            first_expiry: UnixMs::MAX,
        }
    }
}

impl WindowMap {
    pub fn count(&self) -> usize {
        self.count
    }

    /// Returns the expiry of the window with this key, even if it is in the past.
    pub fn expiry(&self, key: WindowKey, now: UnixMs) -> Option<UnixMs> {
        let found = self.shards[self.shard_of(key.hash())].get(&key.hash())?;
        Some(found.near(now))
    }

    /// Adds a window, replacing any other with the same key.
    pub fn insert(&mut self, window: Window, now: UnixMs) {
        if self.shards.len() == 1 && self.count >= MAX_UNSHARDED {
            let whole = mem::replace(&mut self.shards, vec![Shard::default(); SHARDS]);
            for (hash, expiry) in whole.into_iter().flatten() {
                self.shard_mut(hash).insert(hash, expiry);
            }
        }
        let hash = window.key.hash();
        let replaced = self
            .shard_mut(hash)
            .insert(hash, Expiry::new(window.expires, now));
        self.count += usize::from(replaced.is_none());
        self.first_expiry = self.first_expiry.min(window.expires);
    }

    /// Removes a window, unless it has expired and since been taken by another request. Returns whether it was removed.
    pub fn remove(&mut self, window: Window, taken_at: UnixMs) -> bool {
        let hash = window.key.hash();
        let shard = self.shard_mut(hash);
        if shard.get(&hash) != Some(&Expiry::new(window.expires, taken_at)) {
            return false;
        }
        shard.remove(&hash);
        self.count -= 1;
        true
    }

    /// Drops one shard's expired windows and returns their number, or returns `None` if `index` is past the last shard.
    pub fn sweep_shard(&mut self, index: usize, now: UnixMs) -> Option<usize> {
        let shard = self.shards.get_mut(index)?;
        let before = shard.len();
        shard.retain(|_, expiry| {
            let expires = expiry.near(now);
            if expires > now {
                self.first_expiry = self.first_expiry.min(expires);
            }
            expires > now
        });
        if shard.capacity() > shard.len().saturating_mul(5) / 2 {
            shard.shrink_to_fit();
        }
        let dropped = before - shard.len();
        self.count -= dropped;
        Some(dropped)
    }

    fn shard_of(&self, hash: [u8; 7]) -> usize {
        usize::from(u16::from_le_bytes([hash[0], hash[1]])) % self.shards.len()
    }

    fn shard_mut(&mut self, hash: [u8; 7]) -> &mut Shard {
        let index = self.shard_of(hash);
        &mut self.shards[index]
    }
}
