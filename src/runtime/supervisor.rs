//! Background tasks that a service cannot do without.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use futures_util::FutureExt;
use tokio::task::{Id, JoinSet};
use tokio::time::sleep;

use super::panic::Panic;

/// Runs named tasks, and tells when one has died. Dropping it cancels them.
pub struct Supervisor {
    tasks: JoinSet<Result<(), Panic>>,
    names: HashMap<Id, &'static str>,
    liveness: Liveness,
}

/// Whether all of a service's tasks are alive. Clones share the answer.
#[derive(Clone, Default)]
pub struct Liveness {
    has_died: Arc<AtomicBool>,
}

/// A task has died, so its service must stop.
#[derive(Debug, thiserror::Error)]
#[error("{task} has died: {panic}")]
pub struct TaskDied {
    task: &'static str,
    panic: Panic,
}

/// The error of one run of a periodic task.
pub trait PeriodicTaskError {
    /// Returns the panic that caused this error, if any. A panic ends the task, and other errors do not.
    fn into_panic(self) -> Option<Panic>;
}

impl PeriodicTaskError for Panic {
    fn into_panic(self) -> Option<Panic> {
        Some(self)
    }
}

impl Liveness {
    pub fn is_alive(&self) -> bool {
        !self.has_died.load(SeqCst)
    }
}

impl Supervisor {
    pub fn new(liveness: &Liveness) -> Self {
        Self {
            tasks: JoinSet::new(),
            names: HashMap::new(),
            liveness: liveness.clone(),
        }
    }

    /// Starts a task. The task counts as dead if it panics, or returns the panic of work that it delegated.
    pub fn spawn(
        &mut self,
        name: &'static str,
        task: impl Future<Output = Result<(), Panic>> + Send + 'static,
    ) {
        // The box lets all tasks share one copy of the code that tokio runs a task with.
        let handle = self.tasks.spawn(task.boxed());
        self.names.insert(handle.id(), name);
    }

    /// Starts a task that repeatedly sleeps for `interval` and then calls `turn` with `part`. Errors
    /// are not logged here, so `turn` must log its own.
    pub fn every<P, F, E>(
        &mut self,
        name: &'static str,
        interval: Duration,
        part: &Arc<P>,
        turn: impl Fn(Arc<P>) -> F + Send + 'static,
    ) where
        P: Send + Sync + 'static,
        F: Future<Output = Result<(), E>> + Send,
        E: PeriodicTaskError,
    {
        let part = Arc::clone(part);
        self.spawn(name, async move {
            loop {
                sleep(interval).await;
                let next = turn(Arc::clone(&part));
                if let Err(error) = next.await
                    && let Some(panic) = error.into_panic()
                {
                    return Err(panic);
                }
            }
        });
    }

    /// Waits until a task dies. It is safe to cancel.
    pub async fn first_death(&mut self) -> TaskDied {
        match self.join().await {
            Err(death) => death,
            Ok(()) => std::future::pending().await,
        }
    }

    /// Waits until all tasks have ended, or one has died.
    pub async fn join(&mut self) -> Result<(), TaskDied> {
        while let Some(ended) = self.tasks.join_next_with_id().await {
            let (id, result) = ended.unwrap_or_else(|error| (error.id(), Err(error.into())));
            let task = self.names.remove(&id).unwrap_or("a task");
            if let Err(panic) = result {
                self.liveness.has_died.store(true, SeqCst);
                let death = TaskDied { task, panic };
                tracing::error!("{death}");
                return Err(death);
            }
        }
        Ok(())
    }

    /// Cancels the tasks, and waits until they are gone.
    pub async fn cancel(mut self) {
        self.tasks.shutdown().await;
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicU32;

    use super::*;

    struct Outage;

    impl PeriodicTaskError for Outage {
        fn into_panic(self) -> Option<Panic> {
            None
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_task_outlives_its_errors_and_its_panic_is_named() {
        let liveness = Liveness::default();
        let mut supervisor = Supervisor::new(&liveness);
        supervisor.spawn("a task that ends", async { Ok(()) });
        let turns = Arc::new(AtomicU32::new(0));
        supervisor.every(
            "the counter",
            Duration::from_secs(1),
            &turns,
            async |turns| {
                assert!(turns.fetch_add(1, SeqCst) < 3, "a bug");
                Err(Outage)
            },
        );
        assert!(liveness.is_alive());
        let death = supervisor.first_death().await;
        assert_eq!(
            death.to_string(),
            "the counter has died: it panicked: a bug"
        );
        assert_eq!(turns.load(SeqCst), 4);
        assert!(!liveness.is_alive());
    }
}
