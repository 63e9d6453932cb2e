//! Taking turns at another party's server, which may be slow or silent.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use parking_lot::Mutex;
use tokio::sync::Semaphore;
use tokio::time::{Instant, timeout};

const CALLS_PER_SERVER: usize = 16;

/// One server's queue of calls.
pub struct Server {
    permits: Semaphore,
    last_answer: Mutex<Option<Instant>>,
    /// When it last let a call time out while it answered no other.
    last_silence: Mutex<Option<Instant>>,
}

impl Server {
    pub fn new() -> Self {
        Self {
            permits: Semaphore::new(CALLS_PER_SERVER),
            last_answer: None.into(),
            last_silence: None.into(),
        }
    }

    /// Makes a call, once it has a permit. Calls that wait behind a silent server fail with it, so
    /// that the whole queue fails in one timeout.
    pub async fn call<T>(
        &self,
        shared_permits: Option<&Semaphore>,
        time_limit: Duration,
        call: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let queued = Some(Instant::now());
        let _permit = self.permits.acquire().await?;
        ensure!(*self.last_silence.lock() <= queued, "it does not answer");
        let _shared_permit = match shared_permits {
            Some(permits) => Some(permits.acquire().await?),
            None => None,
        };
        let began = Instant::now();
        let answer = timeout(time_limit, call).await;
        if began.elapsed() < time_limit {
            *self.last_answer.lock() = Some(Instant::now());
        } else if *self.last_answer.lock() < Some(began) {
            *self.last_silence.lock() = Some(Instant::now());
        }
        answer.context("it does not answer")?
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_silent_server_fails_its_whole_queue_in_one_timeout_and_a_busy_one_fails_nothing() {
        let server = Server::new();
        let time_limit = Duration::from_secs(5);
        let began = Instant::now();
        let answers =
            join_all((0..500).map(|_| server.call::<()>(None, time_limit, std::future::pending())))
                .await;
        assert!(answers.iter().all(Result::is_err));
        assert_eq!(began.elapsed(), time_limit);

        let slow = || async {
            tokio::time::sleep(time_limit / 2).await;
            Ok(())
        };
        assert!(
            join_all((0..500).map(|_| server.call(None, time_limit, slow())))
                .await
                .iter()
                .all(Result::is_ok)
        );
    }
}
