//! Keeping long computations off the threads that serve requests.

use std::sync::Arc;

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
}
