//! Windows: periods in which a client may not be paid again.

mod history;
mod keys;
mod local;
mod local_notes;
mod notes;
mod redis;
mod redis_client;
mod request;
mod scripts;
mod shared;
mod window_map;

use std::mem;
use std::sync::Arc;

use smallvec::SmallVec;
use tokio::runtime::Handle;

pub use self::keys::{REPEAT_WINDOW, WindowKeys};
pub use self::local::LocalWindows;
pub use self::notes::{Impression, Increment, Note, Trail};
pub use self::redis::RedisWindows;
pub use self::request::{Conflict, WindowRequest, WindowRequests};
use self::request::{Taken, WindowSet};
pub use self::shared::SharedWindows;
use crate::model::time::UnixMs;
use crate::model::window::Window;
use crate::store::ChannelNo;

/// Hands out windows, wherever they are kept. Clones share them.
#[derive(Clone)]
pub enum Limiter {
    Local(Arc<LocalWindows>),
    Shared(Arc<SharedWindows>),
}

/// The windows of a request that is not queued yet. Dropping it gives them back.
pub struct Lease {
    limiter: Limiter,
    channel: ChannelNo,
    taken: Taken,
    notes: Notes,
    taken_at: UnixMs,
}

/// The windows of a request that is queued. They stay taken unless they are given back, so that a
/// request which may have been recorded cannot be paid again.
pub struct HeldWindows {
    limiter: Limiter,
    channel: ChannelNo,
    windows: WindowSet,
    notes: Notes,
    taken_at: UnixMs,
}

type Notes = SmallVec<[Note; 1]>;

impl Limiter {
    /// Takes all the windows that a request cannot do without, or none. It is safe to cancel.
    pub async fn acquire(
        &self,
        channel: ChannelNo,
        requests: &[WindowRequest],
        now: UnixMs,
    ) -> Result<Lease, Conflict> {
        let shared = match self {
            Self::Local(local) => {
                return Ok(self.lease(channel, local.take(channel, requests, now)?, now));
            }
            Self::Shared(shared) => shared,
        };
        // The lease comes first, so that a caller who hangs up during the call leaves nothing
        // taken.
        let mut lease = self.lease(channel, shared.take_here(channel, requests, now)?, now);
        // Boxed, so that a single node's future stays small.
        match Box::pin(shared.take_in_redis(channel, requests, &mut lease.taken, now)).await {
            Ok(()) => Ok(lease),
            Err(rejection) => {
                debug_assert!(lease.taken.held.is_empty());
                Err(Conflict {
                    rejection,
                    in_use: mem::take(&mut lease.taken.in_use),
                })
            }
        }
    }

    /// Whether other nodes take from the same windows.
    pub fn is_shared(&self) -> bool {
        matches!(self, Self::Shared(_))
    }

    fn lease(&self, channel: ChannelNo, taken: Taken, taken_at: UnixMs) -> Lease {
        Lease {
            limiter: self.clone(),
            channel,
            taken,
            notes: Notes::new(),
            taken_at,
        }
    }

    /// Frees windows for a caller that cannot wait for Redis.
    fn give_back_soon(
        &self,
        channel: ChannelNo,
        windows: WindowSet,
        notes: Notes,
        taken_at: UnixMs,
    ) {
        if windows.is_empty() && notes.is_empty() {
            return;
        }
        match self {
            Self::Local(local) => {
                local.give_back(channel, &windows, taken_at);
                for note in notes {
                    local.undo(note, taken_at);
                }
            }
            Self::Shared(shared) => {
                // Without a runtime the process is ending, and the windows are left to expire.
                let Ok(runtime) = Handle::try_current() else {
                    return;
                };
                let shared = Arc::clone(shared);
                runtime.spawn(async move {
                    for note in notes {
                        shared.undo(note, taken_at).await;
                    }
                    shared.give_back(channel, &windows, taken_at).await;
                });
            }
        }
    }
}

impl Lease {
    /// The windows to store, each with the channel or the operator that it is charged to.
    pub fn windows(&self) -> impl Iterator<Item = (ChannelNo, Window)> {
        let held = self.taken.held.iter().map(|window| (self.channel, *window));
        let noted = self
            .notes
            .iter()
            .flat_map(|note| note.windows().map(|window| (note.owner, window)));
        held.chain(noted)
    }

    /// The windows that the request only observes, and that others have.
    pub fn in_use(&self) -> &[Window] {
        &self.taken.in_use
    }

    /// Takes the windows out, for the journal's writer to decide on.
    pub fn hand_over(&mut self) -> HeldWindows {
        HeldWindows {
            limiter: self.limiter.clone(),
            channel: self.channel,
            windows: mem::take(&mut self.taken.held),
            notes: mem::take(&mut self.notes),
            taken_at: self.taken_at,
        }
    }

    /// Gives the windows back, and returns only once they are free everywhere.
    pub async fn release(mut self) {
        if let Limiter::Shared(shared) = &self.limiter {
            while let Some(note) = self.notes.pop() {
                Box::pin(shared.undo(note, self.taken_at)).await;
            }
            Box::pin(shared.give_back(self.channel, &self.taken.held, self.taken_at)).await;
            self.taken.held.clear();
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let windows = mem::take(&mut self.taken.held);
        let notes = mem::take(&mut self.notes);
        self.limiter
            .give_back_soon(self.channel, windows, notes, self.taken_at);
    }
}

impl HeldWindows {
    /// Frees them, for a request that was certainly not recorded.
    pub fn give_back(self) {
        self.limiter
            .give_back_soon(self.channel, self.windows, self.notes, self.taken_at);
    }
}

#[cfg(test)]
mod tests {
    use super::request::Purpose;
    use super::*;
    use crate::model::window::WindowKey;

    #[tokio::test]
    async fn a_lease_frees_its_windows_unless_it_has_handed_them_over() {
        let limiter = Limiter::Local(Arc::new(LocalWindows::new(1)));
        let window = Window {
            key: WindowKey(1),
            expires: UnixMs(10),
        };
        let requests = [WindowRequest {
            window,
            purpose: Purpose::RateLimit,
        }];
        let acquire = || limiter.acquire(ChannelNo::OPERATOR, &requests, UnixMs(0));

        let lease = acquire().await.unwrap();
        assert!(acquire().await.is_err());
        drop(lease);
        acquire().await.unwrap().release().await;
        acquire().await.unwrap().hand_over().give_back();
        drop(acquire().await.unwrap().hand_over());
        assert!(acquire().await.is_err());
    }
}
