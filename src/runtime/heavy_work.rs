//! Keeping long computations off the threads that serve requests.

use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use tokio::sync::Semaphore;
use tokio::task::spawn_blocking;

use super::panic::Panic;

/// A few threads for parsing large bodies and writing large replies. Clones share them.
#[derive(Clone)]
pub struct HeavyWork(Arc<Semaphore>);

impl HeavyWork {
    pub fn new(serving_threads: usize) -> Self {
        Self(Arc::new(Semaphore::new(serving_threads + 1)))
    }

    /// Waits for a free thread, and runs `work` there.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Panic> {
        // The semaphore is never closed, so this is always a permit.
        let permit = Arc::clone(&self.0).acquire_owned().await;
        let job = spawn_blocking(move || {
            let result = work();
            drop(permit);
            result
        });
        Ok(job.await?)
    }

    /// Runs `future` on one of the threads until it first has to wait, and then goes on here. So
    /// its computing holds up no other request, and its waiting holds no thread.
    pub async fn begin<F>(&self, future: F) -> Result<F::Output, Panic>
    where
        F: Future<Output: Send> + Send + 'static,
    {
        let mut future = Box::pin(future);
        let first_poll = move || {
            let poll = future
                .as_mut()
                .poll(&mut Context::from_waker(Waker::noop()));
            (poll, future)
        };
        match self.run(first_poll).await? {
            (Poll::Ready(output), _) => Ok(output),
            // The next poll gives it a waker that works.
            (Poll::Pending, future) => Ok(future.await),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use tokio::sync::oneshot;

    use super::*;

    #[tokio::test]
    async fn a_future_begins_elsewhere_and_holds_no_thread_while_it_waits() {
        let only_thread = HeavyWork::new(0);
        let (wake, woken) = oneshot::channel();
        let waiting = only_thread.begin(async move {
            let began_on = thread::current().id();
            woken.await.unwrap();
            began_on
        });
        let waking = only_thread.run(move || wake.send(()).unwrap());
        let (began_on, _) = tokio::join!(biased; waiting, waking);
        assert_ne!(began_on.unwrap(), thread::current().id());
    }
}
