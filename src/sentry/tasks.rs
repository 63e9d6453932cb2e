//! What the sentry does in the background.

use std::sync::Arc;
use std::time::Duration;

use tokio::task::spawn_blocking;
use tokio::time::{Instant, sleep};

use super::outcomes::Outcomes;
use super::parts::Parts;
use crate::admission::limiter::LocalWindows;
use crate::ledger::Ledger;
use crate::model::time::UnixMs;
use crate::runtime::panic::Panic;
use crate::runtime::supervisor::{Supervisor, TaskDied};

const FOLD_INTERVAL: Duration = Duration::from_millis(250);
/// How often the list of channels is reread. It is well within the time that `prune` gives a running sentry to notice.
const FOLLOW_INTERVAL: Duration = Duration::from_millis(400);
const OUTCOME_FLUSH_INTERVAL: Duration = Duration::from_secs(2);
const COPY_INTERVAL: Duration = Duration::from_secs(2);
const RETIREMENT_INTERVAL: Duration = Duration::from_millis(500);
const TIDY_INTERVAL: Duration = Duration::from_secs(5);
const WINDOW_SWEEP_INTERVAL: Duration = Duration::from_millis(50);
/// After a sweep, the task rests for this many times as long as the sweep took. A sweep reads every window, so the more
/// windows there are, the less often it runs.
const REST_PER_SWEEP: u32 = 50;

/// The sentry's running tasks.
pub struct Tasks {
    /// The supervisor of the journal's writer. It is separate from the other tasks because the writer must stop last.
    writer: Supervisor,
    periodic: Supervisor,
    ledger: Arc<Ledger>,
    outcomes: Arc<Outcomes>,
}

impl Tasks {
    /// Starts only the journal's writer, for a caller that folds and seals when it chooses.
    pub fn start_writer(parts: &Parts) -> Self {
        let mut writer = Supervisor::new(&parts.frontend.liveness);
        writer.spawn(
            "the journal's writer",
            Arc::clone(&parts.ledger).run_journal(),
        );
        Self {
            writer,
            periodic: Supervisor::new(&parts.frontend.liveness),
            ledger: Arc::clone(&parts.ledger),
            outcomes: Arc::clone(&parts.outcomes),
        }
    }

    /// Starts the journal's writer and all the periodic tasks.
    pub async fn start(parts: &Parts, seal_interval: Duration) -> Result<Self, Panic> {
        let mut tasks = Self::start_writer(parts);
        let periodic = &mut tasks.periodic;
        if let Some(sync) = &parts.cluster_sync {
            sync.start(periodic).await?;
        }
        parts.frontend.start(periodic);

        periodic.every(
            "following the channels",
            FOLLOW_INTERVAL,
            &parts.channels,
            async |channels| channels.refresh().await,
        );
        if let Some(directory) = &parts.frontend.directory {
            periodic.every(
                "following the accounts",
                FOLLOW_INTERVAL,
                directory,
                async |directory| directory.refresh().await,
            );
        }
        if let Some(statements) = &parts.statements {
            periodic.every(
                "copying statements",
                COPY_INTERVAL,
                statements,
                async |statements| statements.keep_copies().await,
            );
        }
        let ledger = &parts.ledger;
        periodic.every("the fold", FOLD_INTERVAL, ledger, async |ledger| {
            ledger.catch_up().await
        });
        periodic.every("the seal", seal_interval, ledger, async |ledger| {
            ledger.seal_all().await
        });
        periodic.every(
            "tidying the ledger",
            TIDY_INTERVAL,
            ledger,
            async |ledger| ledger.tidy().await,
        );
        periodic.every(
            "the flush of outcomes",
            OUTCOME_FLUSH_INTERVAL,
            &parts.outcomes,
            async |outcomes| outcomes.flush().await,
        );
        periodic.every(
            "retiring channels",
            RETIREMENT_INTERVAL,
            &parts.retirement,
            async |retirement| {
                spawn_blocking(move || retirement.run())
                    .await
                    .map_err(Panic::from)
            },
        );
        let clock = parts.frontend.clock.clone();
        periodic.every(
            "the sweep of windows",
            WINDOW_SWEEP_INTERVAL,
            &parts.windows,
            move |windows| sweep_windows(windows, clock.now()),
        );
        Ok(tasks)
    }

    /// Waits until any of the tasks dies, and returns the cause.
    pub async fn first_death(&mut self) -> TaskDied {
        tokio::select! {
            death = self.writer.first_death() => death,
            death = self.periodic.first_death() => death,
        }
    }

    /// Stops the tasks, after writing the requests that are queued. The journal is left for the next start to fold, as
    /// after a crash.
    pub async fn stop(mut self) -> Result<(), TaskDied> {
        self.periodic.cancel().await;
        // Losing some counts of unpaid events is not worth exiting with an error.
        let _ = self.outcomes.flush().await;
        self.ledger.close_journal();
        self.writer.join().await
    }
}

async fn sweep_windows(windows: Arc<LocalWindows>, now: UnixMs) -> Result<(), Panic> {
    if windows.has_expired(now) {
        let began = Instant::now();
        spawn_blocking(move || windows.sweep(now)).await?;
        sleep(began.elapsed() * REST_PER_SWEEP).await;
    }
    Ok(())
}
