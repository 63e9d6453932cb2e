//! What a failed call means for the worker.

use crate::client::Error;

/// Whether a post was refused because another worker with this key has posted first.
pub fn is_overtaken(error: &anyhow::Error) -> bool {
    error.downcast_ref().and_then(Error::status) == Some(412)
}

/// Whether a post was refused for its size.
pub fn is_too_large(error: &anyhow::Error) -> bool {
    error.downcast_ref().and_then(Error::status) == Some(413)
}

/// Whether an error says that the sentry is down, and not that one channel is odd.
pub fn is_outage(error: &anyhow::Error) -> bool {
    error.downcast_ref().is_some_and(Error::is_transient)
}
