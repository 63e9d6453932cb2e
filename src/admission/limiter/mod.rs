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

use tokio::runtime::Handle;
use tokio::sync::oneshot;

pub use self::keys::{KeyStem, REPEAT_WINDOW, WindowKeys};
pub use self::local::LocalWindows;
pub use self::notes::{Impression, Increment, Note, Trail};
pub use self::redis::RedisWindows;
use self::request::{AcquiredWindows, Conflict, WindowSet};
pub use self::request::{WindowRequest, WindowRequests};
pub use self::shared::SharedWindows;
use super::rejection::Rejection;
use crate::model::time::UnixMs;
use crate::model::window::Window;
use crate::store::ChannelNo;

/// The source of windows, which are kept either in this process or in Redis too. Clones share the same windows.
#[derive(Clone)]
pub enum Limiter {
    Local(Arc<LocalWindows>),
    Shared(Arc<SharedWindows>),
}

/// The windows held by a request that is not yet queued for the journal. Dropping the lease frees them.
pub struct Lease {
    limiter: Limiter,
    channel: ChannelNo,
    taken: AcquiredWindows,
    notes: Notes,
    taken_at: UnixMs,
}

/// The windows held by a request that is queued for the journal. They stay taken unless `give_back` is called, so that
/// a request which may have been recorded cannot be paid again.
pub struct HeldWindows {
    limiter: Limiter,
    channel: ChannelNo,
    windows: WindowSet,
    notes: Notes,
    taken_at: UnixMs,
    /// Dropping this sender wakes the request that waits on the matching [`Settlement`].
    unsettled: Option<oneshot::Sender<()>>,
}

/// Lets a request delay its reply until every node can see whether its [`HeldWindows`] were kept or freed.
#[derive(Default)]
pub struct Settlement(Option<oneshot::Receiver<()>>);

type Notes = Vec<Note>;

impl Limiter {
    /// Returns whether the windows are shared with other nodes through Redis.
    pub fn is_shared(&self) -> bool {
        matches!(self, Self::Shared(_))
    }

    /// Returns a lease that holds nothing yet, for a request that has arrived at `now`.
    pub fn lease(&self, channel: ChannelNo, now: UnixMs) -> Lease {
        Lease {
            limiter: self.clone(),
            channel,
            taken: AcquiredWindows::default(),
            notes: Notes::new(),
            taken_at: now,
        }
    }
}

impl Lease {
    /// Takes either all the windows that a request requires, or none, for a lease that holds nothing yet. The future is
    /// safe to cancel, because the lease has the windows before Redis is asked.
    pub async fn take(&mut self, requests: &[WindowRequest]) -> Result<(), Rejection> {
        let (channel, now) = (self.channel, self.taken_at);
        let taken = match &self.limiter {
            Limiter::Local(local) => local.take(channel, requests, now),
            Limiter::Shared(shared) => shared.take_here(channel, requests, now),
        };
        match taken {
            Ok(taken) => self.taken = taken,
            Err(Conflict { rejection, in_use }) => {
                self.taken.in_use = in_use;
                return Err(rejection);
            }
        }
        if let Limiter::Shared(shared) = &self.limiter {
            // The future is boxed so that it does not enlarge this function's future on a single node.
            Box::pin(shared.take_in_redis(channel, requests, &mut self.taken, now)).await?;
        }
        Ok(())
    }

    /// Returns the windows to store, each with the channel (or the operator) whose share of the limit it uses.
    pub fn windows(&self) -> impl Iterator<Item = (ChannelNo, Window)> {
        let held = self.taken.held.iter().map(|window| (self.channel, *window));
        let noted = self
            .notes
            .iter()
            .flat_map(|note| note.windows().map(|window| (note.owner, window)));
        held.chain(noted)
    }

    /// Returns the windows that the request has asked for and that other requests already hold.
    pub fn in_use(&self) -> &[Window] {
        &self.taken.in_use
    }

    /// Moves the windows out of the lease, so that the journal's writer can keep or free them after its write.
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

    /// Frees the windows, and returns only once they are free on every node. The future is safe to cancel.
    pub async fn release(&mut self) {
        if self.is_empty() {
            return;
        }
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
    /// Keeps the windows, once their request is on disk. Only now can clicks find the request's impressions.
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

    /// Frees the windows of a request that was certainly not recorded.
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

/// Runs `calls` in a separate task, so that they neither block the journal's writer nor are cancelled when the client
/// disconnects.
fn settle_in_redis(
    unsettled: Option<oneshot::Sender<()>>,
    calls: impl Future<Output = ()> + Send + 'static,
) {
    // If there is no runtime, the process is shutting down, and the windows are left to expire.
    let Ok(runtime) = Handle::try_current() else {
        return;
    };
    runtime.spawn(async move {
        calls.await;
        drop(unsettled);
    });
}

impl Settlement {
    /// Waits until Redis has been updated, or the update has failed. On a single node this returns at once.
    pub async fn wait(self) {
        if let Some(settled) = self.0 {
            // Nothing is ever sent on the channel, so the only possible result is that the sender was dropped.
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
        let acquire = async || {
            let mut lease = limiter.lease(ChannelNo::OPERATOR, UnixMs(0));
            lease.take(&requests).await.map(|()| lease)
        };

        let lease = acquire().await.unwrap();
        assert!(acquire().await.is_err());
        drop(lease);
        acquire().await.unwrap().release().await;
        acquire().await.unwrap().hand_over().0.give_back();
        drop(acquire().await.unwrap().hand_over());
        assert!(acquire().await.is_err());
    }
}
