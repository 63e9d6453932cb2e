//! Asking for windows, and what it means when one is in use.

use smallvec::SmallVec;

use crate::admission::rejection::Rejection;
use crate::model::proof::ProofError;
use crate::model::time::UnixMs;
use crate::model::window::Window;

/// What a window is for. Where several are in use, the first of these decides the refusal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Purpose {
    /// Tells the other nodes that a request with this idempotency key is being recorded.
    Repeat,
    SingleUseProof,
    /// For a filter: a visitor's first event, or an impression's first click.
    FirstOfItsKind,
    RateLimit,
    /// Taken if it is free, and no obstacle if it is not.
    Observation,
}

/// A window that a request needs.
#[derive(Clone, Copy, Debug)]
pub struct WindowRequest {
    pub window: Window,
    pub purpose: Purpose,
}

/// All the windows that one request needs.
pub type WindowRequests = SmallVec<[WindowRequest; 2]>;

/// Some of one request's windows.
pub type WindowSet = SmallVec<[Window; 2]>;

/// The windows that a request has got.
#[derive(Debug, Default)]
pub struct Taken {
    pub held: WindowSet,
    /// Those that it only observes, and that others have.
    pub in_use: WindowSet,
}

/// A request could not get its windows, and holds none.
#[derive(Debug)]
pub struct Conflict {
    pub rejection: Rejection,
    /// Those that others have, with their expiries.
    pub in_use: WindowSet,
}

/// Refuses a request if a window that it cannot do without is in use.
pub fn check_free(
    requests: &[WindowRequest],
    in_use: &[Window],
    now: UnixMs,
) -> Result<(), Rejection> {
    let mut strictest = Purpose::Observation;
    let mut free_at = now;
    for used in in_use {
        for request in requests.iter().filter(|one| one.window.key == used.key) {
            strictest = strictest.min(request.purpose);
            if request.purpose == Purpose::RateLimit {
                free_at = free_at.max(used.expires);
            }
        }
    }
    match strictest {
        Purpose::Repeat => Err(Rejection::RepeatInFlight),
        Purpose::SingleUseProof => Err(ProofError::Invalid("it has been used").into()),
        Purpose::FirstOfItsKind => Err(Rejection::Filtered),
        Purpose::RateLimit => Err(Rejection::RateLimited(now.until(free_at))),
        Purpose::Observation => Ok(()),
    }
}
