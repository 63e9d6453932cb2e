//! A few threads with a bounded queue, for one kind of blocking work.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{self, JoinHandle};

use parking_lot::Mutex;
use tokio::sync::oneshot;

use crate::model::refusal::Refusal;

type Job = Box<dyn FnOnce() + Send>;

pub struct BlockingPool {
    queue: Option<SyncSender<Job>>,
    threads: Vec<JoinHandle<()>>,
}

impl BlockingPool {
    pub fn start(name: &str, threads: usize, max_waiting: usize) -> std::io::Result<Self> {
        let (queue, jobs) = sync_channel::<Job>(max_waiting);
        let jobs = Arc::new(Mutex::new(jobs));
        let spawn = |_| {
            let jobs = Arc::clone(&jobs);
            thread::Builder::new().name(name.to_owned()).spawn(move || {
                for job in std::iter::from_fn(|| jobs.lock().recv().ok()) {
                    // A bug in one job must not take the lane from all later ones.
                    let _ = catch_unwind(AssertUnwindSafe(job));
                }
            })
        };
        Ok(Self {
            threads: (0..threads).map(spawn).collect::<Result<_, _>>()?,
            queue: Some(queue),
        })
    }

    /// Once queued, `work` runs to its end even if the caller stops waiting.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Refusal> {
        let (done, result) = oneshot::channel();
        let job = Box::new(move || _ = done.send(work()));
        self.queue
            .as_ref()
            .and_then(|queue| queue.try_send(job).ok())
            .ok_or(Refusal::Overloaded)?;
        result.await.map_err(|_| Refusal::StoreUnavailable)
    }
}

impl Drop for BlockingPool {
    /// Finishes what is queued.
    fn drop(&mut self) {
        self.queue = None;
        for other in self
            .threads
            .drain(..)
            .filter(|thread| thread.thread().id() != thread::current().id())
        {
            let _ = other.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_full_queue_refuses_at_once_and_a_panic_costs_one_job() {
        let lane = BlockingPool::start("test", 1, 1).unwrap();
        assert_eq!(
            lane.run(|| panic!("a bug")).await,
            Err::<(), _>(Refusal::StoreUnavailable)
        );
        let (release, held) = std::sync::mpsc::channel::<()>();
        let (started, running) = oneshot::channel();
        let busy = lane.run(move || (started.send(()), held.recv()).0);
        let others = async {
            running.await.unwrap();
            tokio::join!(biased; lane.run(|| 1), lane.run(|| 2), async { drop(release) })
        };
        let (_, (queued, excess, ())) = tokio::join!(busy, others);
        assert_eq!((queued, excess), (Ok(1), Err(Refusal::Overloaded)));
    }
}
