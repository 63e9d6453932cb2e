//! The wall clock, as a value that tests can replace.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::clock_guard::ClockGuard;
use crate::model::time::UnixMs;

/// The wall clock. It may step in either direction.
#[derive(Clone)]
pub struct Clock {
    read: Arc<dyn Fn() -> UnixMs + Send + Sync>,
    /// The clock's first reading, and the instant after which that reading is trusted. Only a guarded
    /// clock has these.
    probation: Option<(UnixMs, Instant)>,
}

impl Clock {
    pub fn new(read: impl Fn() -> UnixMs + Send + Sync + 'static) -> Self {
        Self {
            read: Arc::new(read),
            probation: None,
        }
    }

    /// Returns the system clock with no guard against jumps, as commands use it.
    pub fn system() -> Self {
        Self::new(system_time)
    }

    /// Returns the system clock as services use it, which follows a jump only once it has lasted for
    /// `settle`.
    pub fn guarded(settle: Duration) -> Self {
        let began = Instant::now();
        let first = system_time();
        let guard = ClockGuard::new(first, settle);
        Self {
            read: Arc::new(move || guard.judge(system_time(), began.elapsed())),
            probation: Some((first, began + settle)),
        }
    }

    pub fn now(&self) -> UnixMs {
        (self.read)()
    }

    /// Returns the range of expiry times that have certainly passed. At start-up there is nothing to
    /// check the clock against, so until it is trusted the range covers only the time since its first
    /// reading.
    pub fn certainly_past(&self) -> RangeInclusive<UnixMs> {
        match self.probation {
            Some((first, end)) if Instant::now() < end => first..=self.now(),
            _ => UnixMs::MIN..=self.now(),
        }
    }
}

fn system_time() -> UnixMs {
    SystemTime::now().into()
}
