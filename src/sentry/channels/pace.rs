//! Keeping a channel whose rules or filters are slow off the threads that serve all the others.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::model::time::{MINUTE, SECOND, UnixMs};

/// Judging a request may take this long for nothing. An ad view takes about a hundredth of it.
const FREE_TIME: Duration = Duration::from_micros(100);
/// Time beyond that may be one part in this many of a serving thread's.
const SHARE_DIVISOR: u32 = 10;
const BURST: Duration = SECOND;
/// A process that was suspended must not leave a debt for hours.
const MAX_DEBT: Duration = MINUTE;

/// A channel's debt for the time that it has taken of the serving threads.
#[derive(Default)]
pub struct Pace {
    /// When the debt is paid off, in microseconds since 1970.
    clear_at: AtomicI64,
}

/// Charges a [`Pace`] for the time until it is dropped.
pub struct Stopwatch<'a> {
    pace: &'a Pace,
    now: UnixMs,
    began: Instant,
}

impl Drop for Stopwatch<'_> {
    fn drop(&mut self) {
        self.pace.charge(self.began.elapsed(), self.now);
    }
}

impl Pace {
    pub fn start(&self, now: UnixMs) -> Stopwatch<'_> {
        Stopwatch {
            pace: self,
            now,
            began: Instant::now(),
        }
    }

    /// Charges for a request that took this long to judge on a serving thread.
    fn charge(&self, took: Duration, now: UnixMs) {
        let debt = took.saturating_sub(FREE_TIME).min(MAX_DEBT) * SHARE_DIVISOR;
        if !debt.is_zero() {
            let add = |clear_at: i64| {
                let later = clear_at.max(micros(now)) + debt.as_micros() as i64;
                Some(later.min(micros(now + MAX_DEBT)))
            };
            // `add` never refuses.
            let _ = self.clear_at.fetch_update(Relaxed, Relaxed, add);
        }
    }

    /// Whether its requests must go to other threads for now.
    pub fn is_slow(&self, now: UnixMs) -> bool {
        self.clear_at.load(Relaxed) > micros(now + BURST)
    }
}

fn micros(time: UnixMs) -> i64 {
    time.0.saturating_mul(1_000)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::time::{HOUR, MILLISECOND};
    use crate::testing::START;

    #[test]
    fn only_slow_requests_run_up_a_debt_and_time_pays_it_off() {
        let pace = Pace::default();
        for _ in 0..100_000 {
            pace.charge(FREE_TIME, START);
        }
        pace.charge(50 * MILLISECOND, START);
        assert!(!pace.is_slow(START));
        pace.charge(150 * MILLISECOND, START);
        assert!(pace.is_slow(START) && !pace.is_slow(START + SECOND));
        pace.charge(HOUR, START);
        assert!(!pace.is_slow(START + MINUTE));
    }
}
