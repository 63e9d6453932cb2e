//! Windows: periods in which a client may not be paid again.

mod keys;
mod local;
mod redis;
mod redis_client;
mod request;
mod scripts;
mod shared;
mod window_map;

use std::mem;
use std::sync::Arc;

use tokio::runtime::Handle;

pub use self::keys::{REPEAT_WINDOW, WindowKeys};
pub use self::local::LocalWindows;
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
    taken_at: UnixMs,
}

/// The windows of a request that is queued. They stay taken unless they are given back, so that a
/// request which may have been recorded cannot be paid again.
pub struct HeldWindows {
    limiter: Limiter,
    channel: ChannelNo,
    windows: WindowSet,
    taken_at: UnixMs,
}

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
                debug_assert!(lease.windows().is_empty());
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
            taken_at,
        }
    }

    /// Frees windows for a caller that cannot wait for Redis.
    fn give_back_soon(&self, channel: ChannelNo, windows: WindowSet, taken_at: UnixMs) {
        if windows.is_empty() {
            return;
        }
        match self {
            Self::Local(local) => local.give_back(channel, &windows, taken_at),
            Self::Shared(shared) => {
                // Without a runtime the process is ending, and the windows are left to expire.
                let Ok(runtime) = Handle::try_current() else {
                    return;
                };
                let shared = Arc::clone(shared);
                runtime.spawn(async move { shared.give_back(channel, &windows, taken_at).await });
            }
        }
    }
}

impl Lease {
    pub fn windows(&self) -> &[Window] {
        &self.taken.held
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
            taken_at: self.taken_at,
        }
    }

    /// Gives the windows back, and returns only once they are free everywhere.
    pub async fn release(mut self) {
        if let Limiter::Shared(shared) = &self.limiter {
            Box::pin(shared.give_back(self.channel, &self.taken.held, self.taken_at)).await;
            self.taken.held.clear();
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.limiter
            .give_back_soon(self.channel, mem::take(&mut self.taken.held), self.taken_at);
    }
}

impl HeldWindows {
    /// Frees them, for a request that was certainly not recorded.
    pub fn give_back(self) {
        self.limiter
            .give_back_soon(self.channel, self.windows, self.taken_at);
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
