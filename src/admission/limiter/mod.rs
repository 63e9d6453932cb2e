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
use tokio::sync::oneshot;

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
    /// Dropping this ends the wait of the request's [`Settlement`].
    unsettled: Option<oneshot::Sender<()>>,
}

/// Lets a request's reply wait until every node can see what became of its [`HeldWindows`].
#[derive(Default)]
pub struct Settlement(Option<oneshot::Receiver<()>>);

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
    pub fn hand_over(&mut self) -> (HeldWindows, Settlement) {
        let needs_redis = self.limiter.is_shared() && !self.is_empty();
        let (unsettled, settled) = needs_redis.then(oneshot::channel).unzip();
        let held = HeldWindows {
            limiter: self.limiter.clone(),
            channel: self.channel,
            windows: mem::take(&mut self.taken.held),
            notes: mem::take(&mut self.notes),
            taken_at: self.taken_at,
            unsettled,
        };
        (held, Settlement(settled))
    }

    /// Gives the windows back, and returns only once they are free everywhere. It is safe to
    /// cancel.
    pub async fn release(mut self) {
        let (held, settlement) = self.hand_over();
        held.give_back();
        settlement.wait().await;
    }

    fn is_empty(&self) -> bool {
        self.taken.held.is_empty() && self.notes.is_empty()
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if !self.is_empty() {
            let (held, _) = self.hand_over();
            held.give_back();
        }
    }
}

impl HeldWindows {
    /// Keeps them, for a request that is on disk. Only now can clicks find its impressions.
    pub fn keep(self) {
        let impressions =
            WindowSet::from_iter(self.notes.iter().filter_map(|note| note.impression()));
        if impressions.is_empty() {
            return;
        }
        match self.limiter {
            Limiter::Local(local) => local.publish(self.channel, &impressions, self.taken_at),
            Limiter::Shared(shared) => settle_in_redis(self.unsettled, async move {
                shared
                    .publish(self.channel, &impressions, self.taken_at)
                    .await;
            }),
        }
    }

    /// Frees them, for a request that was certainly not recorded.
    pub fn give_back(self) {
        if self.windows.is_empty() && self.notes.is_empty() {
            return;
        }
        match self.limiter {
            Limiter::Local(local) => {
                for note in self.notes {
                    local.undo(note, self.taken_at);
                }
                local.give_back(self.channel, &self.windows, self.taken_at);
            }
            Limiter::Shared(shared) => settle_in_redis(self.unsettled, async move {
                for note in self.notes {
                    shared.undo(note, self.taken_at).await;
                }
                shared
                    .give_back(self.channel, &self.windows, self.taken_at)
                    .await;
            }),
        }
    }
}

/// Runs `calls` as a task of its own, which neither holds up the journal's writer nor ends when the
/// client hangs up.
fn settle_in_redis(
    unsettled: Option<oneshot::Sender<()>>,
    calls: impl Future<Output = ()> + Send + 'static,
) {
    // Without a runtime the process is ending, and the windows are left to expire.
    let Ok(runtime) = Handle::try_current() else {
        return;
    };
    runtime.spawn(async move {
        calls.await;
        drop(unsettled);
    });
}

impl Settlement {
    /// Waits until Redis has been told, or has failed. On a single node it returns at once.
    pub async fn wait(self) {
        if let Some(settled) = self.0 {
            // Nothing is ever sent, so the result is always that the sender has gone.
            let _ = settled.await;
        }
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
        acquire().await.unwrap().hand_over().0.give_back();
        drop(acquire().await.unwrap().hand_over());
        assert!(acquire().await.is_err());
    }
}
