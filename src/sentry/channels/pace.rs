//! Keeping a channel whose rules or filters are slow off the threads that serve all the others.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::model::time::{MINUTE, SECOND, UnixMs};

/// The time for filtering and pricing a request that is not charged. A typical ad view takes about a hundredth of it.
const FREE_TIME: Duration = Duration::from_micros(100);
/// A channel's charged time may take one part in this many of a serving thread's time.
const SHARE_DIVISOR: u32 = 10;
const BURST: Duration = SECOND;
/// The most debt that a channel can have, so that suspending the process cannot leave a debt that lasts for hours.
const MAX_DEBT: Duration = MINUTE;

/// A rate limiter on the time that one channel takes on the serving threads. Slow requests add to a debt, which is paid
/// off as time passes.
#[derive(Default)]
pub struct Pace {
    /// The time at which the debt will be paid off, in microseconds since the Unix epoch.
    clear_at: AtomicI64,
}

/// A guard that charges a [`Pace`] for the time from its creation until it is dropped.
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

    /// Adds the debt for a request whose filtering and pricing took this long on a serving thread.
    fn charge(&self, took: Duration, now: UnixMs) {
        let debt = took.saturating_sub(FREE_TIME).min(MAX_DEBT) * SHARE_DIVISOR;
        if !debt.is_zero() {
            let add = |clear_at: i64| {
                let later = clear_at.max(micros(now)) + debt.as_micros() as i64;
                Some(later.min(micros(now + MAX_DEBT)))
            };
            // The update cannot fail, because `add` always returns `Some`.
            let _ = self.clear_at.fetch_update(Relaxed, Relaxed, add);
        }
    }

    /// Whether the channel has so much debt that its requests must run on other threads for now.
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
