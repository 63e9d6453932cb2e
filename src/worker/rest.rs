//! Letting a large channel's states come only as often as their cost allows. Each of its messages lists every earner,
//! however few of them have earned since the last.

use std::time::Duration;

use tokio::time::Instant;

use crate::model::time::MINUTE;

/// A channel rests for one tick for each this many earners.
const EARNERS_PER_TICK: usize = 2_000;
const LONGEST_REST: Duration = MINUTE.saturating_mul(5);

/// When a validator last posted its books, and how many earners they had.
#[derive(Default)]
pub struct Rest(Option<(Instant, usize)>);

impl Rest {
    pub fn begin(&mut self, earners: usize) {
        self.0 = Some((Instant::now(), earners));
    }

    /// Returns how much longer the channel rests, for a worker whose ticks are `interval` apart.
    pub fn left(&self, interval: Duration) -> Duration {
        let Some((began, earners)) = self.0 else {
            return Duration::ZERO;
        };
        let ticks = u32::try_from(earners / EARNERS_PER_TICK).unwrap_or(u32::MAX);
        let length = interval.saturating_mul(ticks).min(LONGEST_REST);
        length.saturating_sub(began.elapsed())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::time::{HOUR, SECOND};

    #[tokio::test(start_paused = true)]
    async fn only_a_large_channel_rests_and_never_for_long() {
        let mut rest = Rest::default();
        assert_eq!(rest.left(HOUR), Duration::ZERO);
        rest.begin(1_999);
        assert_eq!(rest.left(HOUR), Duration::ZERO);
        rest.begin(100_000);
        tokio::time::advance(10 * SECOND).await;
        assert_eq!(rest.left(5 * SECOND), 240 * SECOND);
        assert_eq!(rest.left(HOUR), 290 * SECOND);
    }
}
