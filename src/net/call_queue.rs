//! Queueing calls to another party's server, which may be slow or may not answer.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use parking_lot::Mutex;
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::{Instant, timeout};

const CALLS_PER_SERVER: usize = 16;

/// One server's queue of calls.
pub struct CallQueue {
    permits: Semaphore,
    last_answer: Mutex<Option<Instant>>,
    /// When a call last timed out without the server answering any other call in the meantime.
    last_silence: Mutex<Option<Instant>>,
}

/// The permits that count a call against the concurrency limits. Dropping them lets the next call begin.
pub struct CallPermit<'a> {
    _own: SemaphorePermit<'a>,
    _shared: Option<SemaphorePermit<'a>>,
}

impl CallQueue {
    pub fn new() -> Self {
        Self::with_calls_at_once(CALLS_PER_SERVER)
    }

    pub fn with_calls_at_once(calls: usize) -> Self {
        Self {
            permits: Semaphore::new(calls),
            last_answer: None.into(),
            last_silence: None.into(),
        }
    }

    /// Makes a call once a permit is free. If the server stops answering, the calls queued for it fail too, so that the
    /// whole queue fails within one timeout. The call's permits are returned with its answer: by keeping them until it
    /// has dropped the answer, a caller bounds the number of answers in memory.
    pub async fn call<'a, T>(
        &'a self,
        shared_permits: Option<&'a Semaphore>,
        time_limit: Duration,
        call: impl Future<Output = Result<T>>,
    ) -> Result<(T, CallPermit<'a>)> {
        let queued = Some(Instant::now());
        let own = self.permits.acquire().await?;
        ensure!(*self.last_silence.lock() <= queued, "it does not answer");
        let shared = match shared_permits {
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
        let permit = CallPermit {
            _own: own,
            _shared: shared,
        };
        Ok((answer.context("it does not answer")??, permit))
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;
    use futures_util::future::join_all;

    use super::*;

    #[tokio::test]
    async fn a_kept_permit_holds_back_the_next_call() {
        let server = CallQueue::new();
        let call = || server.call(None, Duration::from_secs(5), async { Ok(()) });
        let mut permits = join_all((0..CALLS_PER_SERVER).map(|_| call())).await;
        assert!(call().now_or_never().is_none());
        permits.pop();
        assert!(call().await.is_ok());
    }

    #[tokio::test(start_paused = true)]
    async fn a_silent_server_fails_its_whole_queue_in_one_timeout_and_a_busy_one_fails_nothing() {
        let server = CallQueue::new();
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
        let call = async || server.call(None, time_limit, slow()).await.map(drop);
        assert!(
            join_all((0..500).map(|_| call()))
                .await
                .iter()
                .all(Result::is_ok)
        );
    }
}
