//! A panic, caught and carried as an error.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use tokio::task::JoinError;

/// A bug in Tollgate, with the message that it panicked with.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it panicked: {0}")]
pub struct Panic(Arc<str>);

impl Panic {
    pub fn new(message: &str) -> Self {
        Self(message.into())
    }

    /// Runs `work`, and returns its panic if it has one.
    pub fn catch<T>(work: impl FnOnce() -> T) -> Result<T, Self> {
        catch_unwind(AssertUnwindSafe(work)).map_err(Self::from_payload)
    }

    fn from_payload(payload: Box<dyn Any + Send>) -> Self {
        if let Some(message) = payload.downcast_ref::<&str>() {
            return Self(Arc::from(*message));
        }
        match payload.downcast::<String>() {
            Ok(message) => Self(Arc::from(*message)),
            Err(_) => Self("no message was given".into()),
        }
    }
}

impl From<JoinError> for Panic {
    fn from(error: JoinError) -> Self {
        match error.try_into_panic() {
            Ok(payload) => Self::from_payload(payload),
            Err(_) => Self("its runtime was shut down".into()),
        }
    }
}

/// Runs `work` to completion in a task of its own, even if the caller stops waiting.
pub async fn detached<T: Send + 'static>(
    work: impl Future<Output = T> + Send + 'static,
) -> Result<T, Panic> {
    Ok(tokio::spawn(work).await?)
}
