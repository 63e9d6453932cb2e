//! Whether the last attempt at something worked.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The health of one operation that can fail. It logs changes of state rather than every failure,
/// because a full disk fails thousands of times a second.
pub struct Health {
    what: String,
    failing: AtomicBool,
}

impl Health {
    pub fn new(what: impl Into<String>) -> Self {
        Self {
            what: what.into(),
            failing: AtomicBool::new(false),
        }
    }

    pub fn is_good(&self) -> bool {
        !self.failing.load(Relaxed)
    }

    /// Records the result of the latest attempt, and logs if the state has changed.
    pub fn note<T>(&self, result: &Result<T, impl std::fmt::Display>) {
        match (self.failing.swap(result.is_err(), Relaxed), result) {
            (false, Err(error)) => {
                tracing::error!(%error, "{} is failing", self.what)
            }
            (true, Ok(_)) => tracing::info!("{} works again", self.what),
            _ => {}
        }
    }
}
