//! Whether the last attempt at something worked.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The state of one thing that can fail. It logs each change, and not each failure: a full disk
/// fails thousands of times a second.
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

    /// Takes the result of the latest attempt.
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
