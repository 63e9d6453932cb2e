//! Keeping long computations off the threads that serve requests.

use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use tokio::runtime::Handle;
use tokio::sync::Semaphore;

use super::blocking_pool::{BlockingPool, PoolError, Priority};
use super::panic::Panic;
use super::turns::Turn;

/// A few threads for parsing large bodies and writing large replies. Clones share them.
#[derive(Clone)]
pub struct HeavyWork {
    threads: Arc<BlockingPool>,
    /// One permit per thread. Callers wait here rather than in the pool's queue, so that a cancelled
    /// caller leaves no job behind.
    permits: Arc<Semaphore>,
}

impl HeavyWork {
    pub fn start(name: &str, threads: usize, priority: Priority) -> std::io::Result<Self> {
        Ok(Self {
            threads: Arc::new(BlockingPool::start(name, threads, threads, priority)?),
            permits: Arc::new(Semaphore::new(threads)),
        })
    }

    /// Waits for a free thread, and runs `work` there.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Panic> {
        // The semaphore is never closed, so this is always a permit.
        let permit = Arc::clone(&self.permits).acquire_owned().await;
        let runtime = Handle::current();
        let job = move || {
            let _context = runtime.enter();
            let result = work();
            drop(permit);
            result
        };
        // The permits keep the pool's queue from filling.
        self.threads.run(job).await.map_err(PoolError::into_bug)
    }

    /// Polls `future` once on one of the threads, releases `turn`, and then awaits the rest in the
    /// calling task. The computation before its first wait thus delays no other request, and its
    /// waiting holds neither a thread nor the turn.
    pub async fn begin<F>(&self, turn: Turn, future: F) -> Result<F::Output, Panic>
    where
        F: Future<Output: Send> + Send + 'static,
    {
        let mut future = Box::pin(future);
        let first_poll = move || {
            let poll = future
                .as_mut()
                .poll(&mut Context::from_waker(Waker::noop()));
            drop(turn);
            (poll, future)
        };
        match self.run(first_poll).await? {
            (Poll::Ready(output), _) => Ok(output),
            // Awaiting polls the future again, which replaces the no-op waker with a real one.
            (Poll::Pending, future) => Ok(future.await),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use tokio::sync::oneshot;

    use super::*;
    use crate::model::party::Party;
    use crate::runtime::turns::Turns;

    #[tokio::test]
    async fn a_future_begins_elsewhere_and_holds_no_thread_while_it_waits() {
        let only_thread = HeavyWork::start("test", 1, Priority::Low).unwrap();
        let (wake, woken) = oneshot::channel();
        let turn = Turns::new(1).take(Party::Operator).await.unwrap();
        let waiting = only_thread.begin(turn, async move {
            let began_on = thread::current().id();
            woken.await.unwrap();
            began_on
        });
        let waking = only_thread.run(move || wake.send(()).unwrap());
        let (began_on, _) = tokio::join!(biased; waiting, waking);
        assert_ne!(began_on.unwrap(), thread::current().id());
    }
}
