//! Checking the wall clock against the monotonic one.

use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::Mutex;

use crate::model::time::{SECOND, UnixMs};

/// The largest jump of the wall clock that is accepted at once.
const TOLERANCE: Duration = SECOND.saturating_mul(2);
/// Drift is recorded only once it exceeds this, so that most readings write no shared state.
const DRIFT_STEP: Duration = Duration::from_millis(100);

/// Keeps time by the monotonic clock while the wall clock disagrees with it.
pub struct ClockGuard {
    /// The trusted wall-clock time at an uptime of zero, in Unix milliseconds.
    origin: AtomicI64,
    /// Whether `jump` is set. This flag avoids taking the lock in the usual case that it is not.
    is_in_doubt: AtomicBool,
    jump: Mutex<Option<Jump>>,
    settle: Duration,
}

/// A jump that is not accepted yet: the origin that the wall clock now implies, and the uptime at which
/// that was first seen.
#[derive(Clone, Copy)]
struct Jump {
    origin: UnixMs,
    since: Duration,
}

impl ClockGuard {
    pub fn new(origin: UnixMs, settle: Duration) -> Self {
        Self {
            origin: origin.0.into(),
            is_in_doubt: false.into(),
            jump: Mutex::new(None),
            settle,
        }
    }

    /// Returns the time to use, given a reading of the wall clock and of the monotonic clock.
    pub fn judge(&self, wall: UnixMs, uptime: Duration) -> UnixMs {
        let believed = UnixMs(self.origin.load(Relaxed));
        let claimed = wall - uptime;
        let gap = distance(believed, claimed);
        if gap > TOLERANCE {
            return self.judge_jump(believed, claimed, uptime) + uptime;
        }
        if gap > DRIFT_STEP {
            self.origin.store(claimed.0, Relaxed);
        }
        if self.is_in_doubt.load(Relaxed) && self.jump.lock().take().is_some() {
            self.is_in_doubt.store(false, Relaxed);
            tracing::info!("the system's clock is back where it should be");
        }
        wall
    }

    /// Tracks a jump, and returns the origin to use: `believed` until the jump has lasted for `settle`,
    /// and then `claimed`.
    fn judge_jump(&self, believed: UnixMs, claimed: UnixMs, uptime: Duration) -> UnixMs {
        let mut known = self.jump.lock();
        let jump = match *known {
            Some(jump) if distance(jump.origin, claimed) <= TOLERANCE => jump,
            _ => {
                tracing::warn!(
                    "the system's clock has jumped by {} s; it is ignored unless it stays \
                     there for {} s",
                    claimed.seconds() - believed.seconds(),
                    self.settle.as_secs()
                );
                self.is_in_doubt.store(true, Relaxed);
                *known.insert(Jump {
                    origin: claimed,
                    since: uptime,
                })
            }
        };
        if uptime.saturating_sub(jump.since) < self.settle {
            return believed;
        }
        tracing::warn!("the system's clock has stayed where it jumped to, and is followed again");
        *known = None;
        self.is_in_doubt.store(false, Relaxed);
        self.origin.store(claimed.0, Relaxed);
        claimed
    }
}

fn distance(one: UnixMs, other: UnixMs) -> Duration {
    Duration::from_millis(one.0.abs_diff(other.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::time::MINUTE;

    const TWO_DAYS: i64 = 172_800;

    /// Feeds the guard pairs of uptime and wall-clock error, and returns the error of each result. All
    /// values are in seconds.
    fn errors(readings: &[(i64, i64)]) -> Vec<i64> {
        let start = 1_800_000_000;
        let guard = ClockGuard::new(UnixMs::from_seconds(start), MINUTE);
        let judge = |&(uptime, error): &(i64, i64)| {
            let wall = UnixMs::from_seconds(start + uptime + error);
            guard.judge(wall, SECOND * uptime as u32).seconds() - start - uptime
        };
        readings.iter().map(judge).collect()
    }

    #[test]
    fn short_jumps_in_either_direction_are_ignored_however_often_they_come() {
        for jump in [TWO_DAYS, -TWO_DAYS, 3] {
            let readings = [(1, jump), (60, jump), (61, 0), (62, jump), (100, jump)];
            assert_eq!(errors(&readings), [0; 5]);
        }
    }

    #[test]
    fn a_jump_that_lasts_is_followed_and_one_that_wanders_is_not() {
        for jump in [TWO_DAYS, -TWO_DAYS] {
            let lasting = [(1, jump), (61, jump), (62, jump)];
            assert_eq!(errors(&lasting), [0, jump, jump]);
            assert_eq!(errors(&[(1, jump), (50, 2 * jump), (70, 2 * jump)]), [0; 3]);
        }
    }

    #[test]
    fn drift_is_followed() {
        assert_eq!(
            errors(&[(100, 1), (200, 2), (300, 3), (400, 4)]),
            [1, 2, 3, 4]
        );
    }
}
