//! Taking windows across a cluster. The local map is checked first, so a request that this node can refuse on its own
//! never reaches Redis.

use std::sync::Arc;
use std::time::Duration;

use quick_cache::sync::Cache;

use super::local::LocalWindows;
use super::notes::{Impression, Increment, Note};
use super::redis::RedisWindows;
use super::request::{
    AcquiredWindows, Conflict, Purpose, WindowRequest, WindowRequests, WindowSet, check_free,
};
use crate::admission::rejection::Rejection;
use crate::model::time::UnixMs;
use crate::model::window::{Window, WindowKey};
use crate::net::upstream::UpstreamDown;
use crate::store::ChannelNo;

/// How long this node remembers a window that another node holds. The time is short because that node may still free
/// the window.
const FOREIGN_MEMORY: Duration = Duration::from_secs(5);
const FOREIGN_WINDOWS_KEPT: usize = 100_000;

/// Windows that must be free both in this process and in Redis.
pub struct SharedWindows {
    local: Arc<LocalWindows>,
    redis: Arc<RedisWindows>,
    /// Whether the local windows alone may be used while Redis is down.
    local_fallback: bool,
    foreign: Cache<WindowKey, Foreign>,
}

/// A cached answer from Redis that a window is in use.
#[derive(Clone, Copy)]
struct Foreign {
    expires: UnixMs,
    heard: UnixMs,
}

impl SharedWindows {
    pub fn new(local: Arc<LocalWindows>, redis: Arc<RedisWindows>, local_fallback: bool) -> Self {
        Self {
            local,
            redis,
            local_fallback,
            foreign: Cache::new(FOREIGN_WINDOWS_KEPT),
        }
    }

    /// Takes the windows in this process, unless Redis recently reported that a required one is in use.
    pub(super) fn take_here(
        &self,
        channel: ChannelNo,
        requests: &[WindowRequest],
        now: UnixMs,
    ) -> Result<AcquiredWindows, Conflict> {
        // The cache is skipped for a request with an idempotency key, because only Redis can tell whether the windows
        // are held by the request's own first attempt.
        if requests.iter().any(|one| one.purpose == Purpose::Repeat) {
            return self.local.take(channel, requests, now);
        }
        let mut in_use = WindowSet::new();
        for WindowRequest { window, .. } in requests {
            if let Some(Foreign { expires, heard }) = self.foreign.get(&window.key)
                && (heard..expires.min(heard + FOREIGN_MEMORY)).contains(&now)
            {
                in_use.push(Window { expires, ..*window });
            }
        }
        if let Err(rejection) = check_free(requests, &in_use, now) {
            return Err(Conflict { rejection, in_use });
        }
        self.local.take(channel, requests, now)
    }

    /// Takes in Redis the windows that were taken locally. Any window that Redis does not grant is freed locally and
    /// removed from `taken.held`.
    pub(super) async fn take_in_redis(
        &self,
        channel: ChannelNo,
        requests: &[WindowRequest],
        taken: &mut AcquiredWindows,
        now: UnixMs,
    ) -> Result<(), Rejection> {
        let mut asked = WindowRequests::from_slice(requests);
        asked.retain(|request| taken.held.contains(&request.window));
        if asked.is_empty() {
            return Ok(());
        }
        let Ok(in_use) = self.redis.take(&asked, now).await else {
            let is_optional =
                |one: &WindowRequest| matches!(one.purpose, Purpose::Observation | Purpose::Repeat);
            if self.local_fallback || asked.iter().all(is_optional) {
                return Ok(());
            }
            self.local
                .give_back(channel, &std::mem::take(&mut taken.held), now);
            return Err(UpstreamDown("Redis").into());
        };
        let checked = check_free(&asked, &in_use, now);
        for window in std::mem::take(&mut taken.held) {
            if checked.is_err() || in_use.iter().any(|used| used.key == window.key) {
                self.local.give_back(channel, &[window], now);
            } else {
                taken.held.push(window);
            }
        }
        let heard = now;
        for &Window { key, expires } in &in_use {
            self.foreign.insert(key, Foreign { expires, heard });
        }
        taken.in_use.extend(in_use);
        checked
    }

    pub(super) async fn reserve_slot(
        &self,
        channel: ChannelNo,
        impression: Impression,
        now: UnixMs,
    ) -> Result<Note, Rejection> {
        let Ok(window) = self.redis.reserve_slot(impression, now).await else {
            return self
                .without_redis(impression.enforced)?
                .reserve_slot(channel, impression, now);
        };
        let note = Note::of_impression(channel, window);
        self.copy_here(note, now).await
    }

    pub(super) async fn publish(&self, channel: ChannelNo, impressions: &[Window], now: UnixMs) {
        self.local.publish(channel, impressions, now);
        self.redis.publish(impressions, now).await;
    }

    pub(super) async fn increment(
        &self,
        increment: Increment,
        now: UnixMs,
    ) -> Result<Note, Rejection> {
        let Ok(note) = self.redis.increment(increment, now).await else {
            return self
                .without_redis(increment.enforced)?
                .increment(increment, now);
        };
        self.copy_here(note, now).await
    }

    /// Undoes a note locally and then in Redis. In the other order, another request could copy the lowered count from
    /// Redis in between, and the events would be subtracted from it twice.
    pub(super) async fn undo(&self, note: Note, noted_at: UnixMs) {
        self.local.undo(note, noted_at);
        self.redis.undo(note).await;
    }

    /// Returns the expiry of each of these windows, or `None` for one that is free. Only Redis knows this exactly, so
    /// the local windows are used only if Redis fails.
    pub(super) async fn expiries(
        &self,
        owner: ChannelNo,
        keys: &[WindowKey],
        enforced: bool,
        now: UnixMs,
    ) -> Result<Vec<Option<UnixMs>>, Rejection> {
        match self.redis.expiries(keys, now).await {
            Ok(found) => Ok(found),
            Err(_) => Ok(self.without_redis(enforced)?.expiries(owner, keys, now)),
        }
    }

    async fn copy_here(&self, note: Note, now: UnixMs) -> Result<Note, Rejection> {
        let copied = self.local.copy(note, now);
        if copied.is_err() {
            self.redis.undo(note).await;
        }
        copied
    }

    /// Returns the local windows to use while Redis is down. Fails for an enforced filter, unless fallback is allowed.
    fn without_redis(&self, enforced: bool) -> Result<&LocalWindows, UpstreamDown> {
        if enforced && !self.local_fallback {
            return Err(UpstreamDown("Redis"));
        }
        Ok(&self.local)
    }

    /// Frees windows in Redis and then locally, so that a retry on this node cannot reach Redis before they are free.
    pub(super) async fn give_back(&self, channel: ChannelNo, windows: &[Window], taken_at: UnixMs) {
        self.redis.give_back(windows, taken_at).await;
        self.local.give_back(channel, windows, taken_at);
    }
}
