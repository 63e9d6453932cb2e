//! A few threads with a bounded queue, for one kind of blocking work.

use std::any::Any;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use crossbeam_channel::{Sender, bounded};
use tokio::sync::oneshot;

use super::panic::Panic;
use super::throttle::Payer;

type Job<T = ()> = Box<dyn FnOnce() -> T + Send>;
type AnyResult = Box<dyn Any + Send>;

/// A pool of threads that run jobs in first-in, first-out order.
pub struct BlockingPool {
    /// The sending end of the job queue. It is `None` only while the pool is being dropped.
    queue: Option<Sender<Job>>,
    threads: Vec<JoinHandle<()>>,
}

/// The CPU scheduling priority of a pool's threads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Priority {
    Normal,
    /// The threads get about a tenth of a normal thread's CPU time under contention, and any idle time.
    Low,
}

impl Priority {
    fn apply_to_this_thread(self) {
        // Only Linux sets niceness per thread. On other systems it would apply to the whole process.
        if self == Self::Low && cfg!(target_os = "linux") {
            // A failure is ignored, because the work is still correct at normal priority.
            let _ = rustix::process::nice(10);
        }
    }
}

/// Why a job gave no result.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PoolError {
    /// The job was not started.
    #[error("too many jobs are waiting")]
    Full,
    #[error(transparent)]
    Panicked(#[from] Panic),
}

impl PoolError {
    /// Converts the error to a [`Panic`]. Use this for a pool whose queue can be full only through a bug.
    pub fn into_bug(self) -> Panic {
        match self {
            Self::Panicked(panic) => panic,
            Self::Full => Panic::new("a pool's queue was full"),
        }
    }
}

impl BlockingPool {
    pub fn start(
        name: &str,
        threads: usize,
        max_waiting: usize,
        priority: Priority,
    ) -> std::io::Result<Self> {
        let (queue, jobs) = bounded::<Job>(max_waiting);
        let mut pool = Self {
            queue: Some(queue),
            threads: Vec::new(),
        };
        for _ in 0..threads {
            let jobs = jobs.clone();
            let builder = thread::Builder::new().name(name.to_owned());
            pool.threads.push(builder.spawn(move || {
                priority.apply_to_this_thread();
                // The loop ends once the pool has been dropped and its queue is empty.
                for job in jobs {
                    job();
                }
            })?);
        }
        Ok(pool)
    }

    /// Runs `work` on one of the threads. Once queued, it runs even if the caller stops waiting.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, PoolError> {
        let result = self.run_boxed(Box::new(|| Box::new(work()))).await?;
        let mistyped = |_| Panic::new("a job returned another type");
        Ok(*result.downcast().map_err(mistyped)?)
    }

    /// This part is not generic, since it would be compiled again for each of a hundred callers.
    async fn run_boxed(&self, work: Job<AnyResult>) -> Result<AnyResult, PoolError> {
        let (done, result) = oneshot::channel();
        let payer = Payer::current();
        let job = Box::new(move || {
            let began = Instant::now();
            let result = Panic::catch(work);
            if let Some(payer) = payer {
                payer.charge(began.elapsed());
            }
            let _ = done.send(result);
        });
        let queue = self.queue.as_ref().ok_or(PoolError::Full)?;
        queue.try_send(job).map_err(|_| PoolError::Full)?;
        // Only a job that never started can leave no result.
        Ok(result.await.map_err(|_| PoolError::Full)??)
    }
}

impl Drop for BlockingPool {
    /// Waits for the queued jobs to finish.
    fn drop(&mut self) {
        self.queue = None;
        for other in self.threads.drain(..) {
            // A thread must not join itself, as it would if a job held the last reference to its own pool.
            if other.thread().id() != thread::current().id() {
                let _ = other.join();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_full_queue_refuses_at_once_and_a_panic_costs_one_job() {
        let pool = BlockingPool::start("test", 1, 1, Priority::Normal).unwrap();
        let panicked: Result<(), _> = pool.run(|| panic!("a bug")).await;
        assert_eq!(panicked.unwrap_err().to_string(), "it panicked: a bug");
        let (release, held) = std::sync::mpsc::channel::<()>();
        let (started, running) = oneshot::channel();
        let busy = pool.run(move || {
            started.send(()).unwrap();
            held.recv()
        });
        let others = async {
            running.await.unwrap();
            tokio::join!(biased; pool.run(|| 1), pool.run(|| 2), async { drop(release) })
        };
        let (_, (queued, excess, ())) = tokio::join!(busy, others);
        assert_eq!((queued, excess), (Ok(1), Err(PoolError::Full)));
    }
}
