//! Turns at the threads that parse large bodies and write large replies.

use std::sync::Arc;

use tokio::sync::Semaphore;

use crate::model::refusal::Refusal;

pub struct HeavyWork(Arc<Semaphore>);

impl HeavyWork {
    pub fn new(serving_threads: usize) -> Self {
        Self(Arc::new(Semaphore::new(serving_threads + 1)))
    }

    /// Runs CPU-bound work away from the threads that serve requests.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Refusal> {
        let turn = Arc::clone(&self.0)
            .acquire_owned()
            .await
            .map_err(|_| Refusal::Overloaded)?;
        tokio::task::spawn_blocking(move || (work(), turn).0)
            .await
            .map_err(|_| Refusal::Overloaded)
    }
}
