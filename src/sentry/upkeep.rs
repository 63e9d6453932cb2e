//! What the sentry does unasked.

use std::sync::Arc;
use std::time::Duration;

use tokio::task::{JoinHandle, JoinSet, spawn_blocking};
use tokio::time::{Instant, sleep};

use super::Sentry;

const FOLD_INTERVAL: Duration = Duration::from_millis(250);
const OUTCOME_FLUSH_INTERVAL: Duration = Duration::from_secs(2);
const PEER_INTERVAL: Duration = Duration::from_millis(400);
const REDIS_INTERVAL: Duration = Duration::from_millis(200);
const TIDY_INTERVAL: Duration = Duration::from_secs(5);
const CEILING_SWEEP_INTERVAL: Duration = Duration::from_millis(500);
const WINDOW_SWEEP_INTERVAL: Duration = Duration::from_millis(50);
/// A sweep reads every window, so the more there are, the rarer it is.
const REST_PER_SWEEP: u32 = 50;

pub struct Upkeep {
    sentry: Arc<Sentry>,
    journal: JoinHandle<Result<(), crate::runtime::panic::Panic>>,
    chores: JoinSet<()>,
}

impl Sentry {
    /// Starts the journal's writer alone, for a caller that folds and seals when it chooses.
    pub fn start_journal(self: &Arc<Self>) -> std::io::Result<Upkeep> {
        let journal = tokio::spawn(Arc::clone(&self.ledger).run_journal());
        Ok(Upkeep {
            sentry: Arc::clone(self),
            journal,
            chores: JoinSet::new(),
        })
    }

    /// A chore that fails has logged why, and is tried again at its next turn.
    pub async fn start(self: &Arc<Self>) -> std::io::Result<Upkeep> {
        let mut upkeep = self.start_journal()?;
        if self.config.cluster.is_some() {
            Arc::clone(self).mind_redis().await;
            upkeep.every(REDIS_INTERVAL, Self::mind_redis);
            upkeep.every(PEER_INTERVAL, |sentry| async {
                _ = sentry.follow_peers().await
            });
        }
        upkeep.every(FOLD_INTERVAL, |sentry| async move {
            _ = sentry.ledger.catch_up().await
        });
        upkeep.every(self.config.log.seal_interval, |sentry| async move {
            _ = sentry.ledger.seal_all().await
        });
        upkeep.every(TIDY_INTERVAL, |sentry| async move {
            _ = sentry.ledger.tidy().await
        });
        upkeep.every(CEILING_SWEEP_INTERVAL, |sentry| async {
            _ = spawn_blocking(move || sentry.ceiling.sweep()).await
        });
        upkeep.every(OUTCOME_FLUSH_INTERVAL, |sentry| async move {
            sentry.flush_outcomes().await
        });
        upkeep.every(WINDOW_SWEEP_INTERVAL, Self::sweep_windows);
        Ok(upkeep)
    }

    async fn sweep_windows(self: Arc<Self>) {
        let now = self.clock.now();
        let began = Instant::now();
        if self.windows.has_expired(now) {
            let _ = spawn_blocking(move || self.windows.sweep(now)).await;
            sleep(began.elapsed() * REST_PER_SWEEP).await;
        }
    }
}

impl Upkeep {
    fn every<F>(&mut self, interval: Duration, chore: impl Fn(Arc<Sentry>) -> F + Send + 'static)
    where
        F: Future<Output = ()> + Send,
    {
        let sentry = Arc::clone(&self.sentry);
        self.chores.spawn(async move {
            loop {
                sleep(interval).await;
                chore(Arc::clone(&sentry)).await;
            }
        });
    }

    /// Writes what is queued. The journal is left for the next start to fold, just as after a crash.
    pub async fn stop(mut self) {
        self.chores.shutdown().await;
        self.sentry.flush_outcomes().await;
        self.sentry.ledger.close_journal();
        let _ = self.journal.await;
    }
}
