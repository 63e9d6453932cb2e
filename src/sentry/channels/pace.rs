//! Keeping a channel whose rules or filters are slow off the threads that serve all the others.

use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::Instant;

use crate::model::time::SECOND;
use crate::runtime::debt::Debt;

/// The time for filtering and pricing a request that is not charged. A typical ad view takes about a hundredth of it.
const FREE_TIME: Duration = Duration::from_micros(100);
/// The debt that a channel may have and still be served on a serving thread.
const BURST: Duration = SECOND;

/// A channel's debt for the time that it has taken on the serving threads.
#[derive(Default)]
pub struct Pace(Mutex<Debt>);

/// A guard that charges a [`Pace`] for the time from its creation until it is dropped.
pub struct Stopwatch<'a> {
    pace: &'a Pace,
    began: Instant,
}

impl Drop for Stopwatch<'_> {
    fn drop(&mut self) {
        let now = Instant::now();
        if now > self.began + FREE_TIME {
            self.pace.0.lock().charge(now - self.began - FREE_TIME, now);
        }
    }
}

impl Pace {
    pub fn start(&self) -> Stopwatch<'_> {
        Stopwatch {
            pace: self,
            began: Instant::now(),
        }
    }

    /// Whether the channel has so much debt that its requests must run on other threads for now.
    pub fn is_slow(&self) -> bool {
        self.0.lock().exceeds(BURST)
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::advance;

    use super::*;
    use crate::model::time::MILLISECOND;

    #[tokio::test(start_paused = true)]
    async fn only_slow_requests_run_up_a_debt_and_time_pays_it_off() {
        let pace = Pace::default();
        let serve = async |took| {
            let _stopwatch = pace.start();
            advance(took).await;
        };
        for _ in 0..2_000 {
            serve(FREE_TIME).await;
        }
        serve(50 * MILLISECOND).await;
        assert!(!pace.is_slow());
        serve(150 * MILLISECOND).await;
        assert!(pace.is_slow());
        advance(SECOND).await;
        assert!(!pace.is_slow());
    }
}
