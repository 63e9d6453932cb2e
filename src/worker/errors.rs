//! What a failed call means for the worker.

use crate::client::Error;

/// Returns whether a post was refused because another worker with this key has posted first.
pub fn is_overtaken(error: &anyhow::Error) -> bool {
    error.downcast_ref().and_then(Error::status) == Some(412)
}

/// Returns whether a post was refused as too large.
pub fn is_too_large(error: &anyhow::Error) -> bool {
    error.downcast_ref().and_then(Error::status) == Some(413)
}

/// Returns whether an error means that the sentry is unavailable, as opposed to a problem with one channel.
pub fn is_outage(error: &anyhow::Error) -> bool {
    error.downcast_ref().is_some_and(Error::is_transient)
}

/// Logs a duty's failure. An outage of the worker's own sentry is returned instead of being logged.
pub fn report(outcome: anyhow::Result<()>) -> Option<anyhow::Error> {
    let error = outcome.err()?;
    if is_outage(&error) {
        return Some(error);
    }
    tracing::error!("{error:#}");
    None
}
