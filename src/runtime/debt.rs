//! Keeping someone to a tenth of a thread, by a debt that work adds to and time pays off.

use std::time::Duration;

use tokio::time::Instant;

/// Work may take one part in this many of a thread's time.
const SHARE_DIVISOR: u32 = 10;
/// The most that anyone can owe, so that suspending the process cannot leave a debt that lasts for hours.
pub const MAX_DEBT: Duration = Duration::from_secs(20);

/// The time that must pass to make up for earlier work.
#[derive(Default)]
pub struct Debt {
    clear_at: Option<Instant>,
}

impl Debt {
    /// Adds the debt for work that took this long.
    pub fn charge(&mut self, took: Duration, now: Instant) {
        let owed = self.left(now) + took.min(MAX_DEBT) * SHARE_DIVISOR;
        self.clear_at = Some(now + owed.min(MAX_DEBT));
    }

    /// Returns whether more than `limit` is owed. Once the debt is paid off, this no longer reads the clock.
    pub fn exceeds(&mut self, limit: Duration) -> bool {
        if self.clear_at.is_none() {
            return false;
        }
        let left = self.left(Instant::now());
        if left.is_zero() {
            self.clear_at = None;
        }
        left > limit
    }

    /// Returns how much is still owed.
    pub fn left(&self, now: Instant) -> Duration {
        match self.clear_at {
            Some(clear_at) => clear_at.saturating_duration_since(now),
            None => Duration::ZERO,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::time::{HOUR, SECOND};

    #[test]
    fn work_adds_ten_times_its_length_up_to_a_limit_and_rest_earns_no_credit() {
        let start = Instant::now();
        let mut debt = Debt::default();
        debt.charge(SECOND / 10, start);
        debt.charge(SECOND / 5, start);
        assert_eq!(debt.left(start + SECOND), 2 * SECOND);
        debt.charge(SECOND, start + HOUR);
        assert_eq!(debt.left(start + HOUR), 10 * SECOND);
        debt.charge(Duration::MAX, start + HOUR);
        assert_eq!(debt.left(start + HOUR), MAX_DEBT);
    }
}
