//! Requests for windows, and the rejection that results when a window is already in use.

use smallvec::SmallVec;

use crate::admission::rejection::Rejection;
use crate::model::proof::ProofError;
use crate::model::time::UnixMs;
use crate::model::window::Window;

/// The reason that a window is requested. If several of a request's windows are in use, the purpose that is declared
/// first here decides the rejection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Purpose {
    /// The window tells the other nodes that a request with this idempotency key is being recorded.
    Repeat,
    SingleUseProof,
    /// The window lets a filter accept only a visitor's first event, or an impression's first click.
    FirstOfItsKind,
    RateLimit,
    /// The window is taken if it is free, but the request is not refused if it is in use.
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

/// The result of taking a request's windows.
#[derive(Debug, Default)]
pub struct AcquiredWindows {
    pub held: WindowSet,
    /// The windows that the request only observes and that other requests already hold.
    pub in_use: WindowSet,
}

/// The error when a request could not take its windows. The request then holds none.
#[derive(Debug)]
pub struct Conflict {
    pub rejection: Rejection,
    /// The requested windows that other requests hold, with their expiries.
    pub in_use: WindowSet,
}

/// Refuses a request if any window that it requires is in use. A window that it only observes is ignored.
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
