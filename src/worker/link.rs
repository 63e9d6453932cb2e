//! The way to one sentry.

use anyhow::Result;
use bytes::Bytes;

use crate::model::message::ADEX_BODY_BYTES;

/// A request to a sentry.
#[derive(Clone)]
pub enum Request {
    Get {
        path: String,
        /// Whether messages may come without their balances.
        is_short: bool,
    },
    Post {
        path: String,
        body: Bytes,
        /// The root that the sender's latest message of this type must have.
        follows: Option<String>,
    },
}

/// What carries requests to a sentry: HTTP, or a simulation.
pub trait Link: Send + Sync {
    /// The body of a success. Any other answer is a [`Refused`], and none is an [`Unreachable`].
    fn call(&self, request: Request) -> impl Future<Output = Result<Vec<u8>>> + Send;
}

/// A sentry's answer that is no success.
#[derive(Debug, thiserror::Error)]
#[error("the sentry answered {status}: {message:.200}")]
pub struct Refused {
    pub status: u16,
    pub message: String,
    /// Whether it names a `reason`, as every refusal by Tollgate does and none by AdEx.
    pub has_reason: bool,
}

/// The context of an error after which there is no answer.
#[derive(Debug, thiserror::Error)]
#[error("no answer from {0}")]
pub struct Unreachable(pub String);

/// The context of a post that was refused for its size.
#[derive(Debug, thiserror::Error)]
#[error(
    "a message of {bytes} bytes is too large for that sentry. An AdEx sentry takes 100 kB, so there this \
     channel is no longer signed once it has about {adex_earners} earners: close it before that"
)]
pub struct TooLarge {
    pub bytes: usize,
    pub adex_earners: usize,
}

/// Whether a body of this length was refused for its size. An AdEx sentry names no cause, so past its
/// limit any status that could mean that is taken to.
pub fn is_for_size(error: &anyhow::Error, bytes: usize) -> bool {
    match error.downcast_ref() {
        Some(Refused { status: 413, .. }) => true,
        Some(Refused {
            status: 400 | 500,
            has_reason: false,
            ..
        }) => bytes > ADEX_BODY_BYTES,
        _ => false,
    }
}

/// The status of a refusal.
pub fn status_of(error: &anyhow::Error) -> Option<u16> {
    error.downcast_ref().map(|refused: &Refused| refused.status)
}

/// An answer, or `None` in place of a 404.
pub fn unless_absent<T>(answer: Result<T>) -> Result<Option<T>> {
    match answer {
        Err(error) if status_of(&error) == Some(404) => Ok(None),
        answer => answer.map(Some),
    }
}

/// Whether a post was refused because another worker with this key has posted first.
pub fn is_overtaken(error: &anyhow::Error) -> bool {
    status_of(error) == Some(412)
}

/// Whether an error says that the sentry is down, and not that one channel is odd.
pub fn is_outage(error: &anyhow::Error) -> bool {
    let has_failed = status_of(error).is_some_and(|status| status >= 500);
    error.is::<Unreachable>() || has_failed && !error.is::<TooLarge>()
}
