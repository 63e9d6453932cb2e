//! Keeping long computations off the threads that serve requests.

use std::sync::Arc;

use tokio::runtime::Handle;
use tokio::sync::Semaphore;

use super::blocking_pool::{BlockingPool, PoolError, Priority};
use super::panic::Panic;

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
}
