//! Scheduling folds of the journal. Any reader may ask for a fold, and readers that wait at the same
//! time share one.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::{Instant, sleep_until};

use super::error::LedgerError;
use super::fold::{FoldLimits, FoldMemory, MAX_STEPS, fold_step};
use super::receipts::RecentReceipts;
use crate::runtime::blocking_pool::PoolError;
use crate::runtime::clock::Clock;
use crate::runtime::health::Health;
use crate::runtime::panic::Panic;
use crate::store::{Access, Store, Stored, TxPool};

/// Under load, a fold is followed by a pause this many times its duration, so that the next fold gets a
/// larger batch.
const REST_PER_FOLD: u32 = 6;
const MAX_REST: Duration = Duration::from_millis(500);

/// Runs folds, one at a time.
pub struct FoldRunner {
    last: tokio::sync::Mutex<LastFold>,
    health: Health,
    /// The first panic of a fold. Every later fold fails with it, so that the supervised task sees it too.
    panic: OnceLock<Panic>,
    memory: Arc<Mutex<FoldMemory>>,
    receipts: RecentReceipts,
    clock: Clock,
}

struct LastFold {
    /// When the last fold began. Everything acknowledged before this instant has been folded.
    began: Instant,
    rest_until: Instant,
}

impl FoldRunner {
    pub fn new(limits: FoldLimits, receipts: RecentReceipts, clock: Clock) -> Self {
        let last = LastFold {
            began: Instant::now(),
            rest_until: Instant::now(),
        };
        Self {
            last: last.into(),
            health: Health::new("folding the journal"),
            panic: OnceLock::new(),
            memory: Arc::new(FoldMemory::new(limits, clock.now()).into()),
            receipts,
            clock,
        }
    }

    /// Whether the last fold worked.
    pub fn is_healthy(&self) -> bool {
        self.health.is_good()
    }

    /// Folds all that was acknowledged before this call.
    pub async fn catch_up(&self, store: &dyn Store, writer: &TxPool) -> Result<(), LedgerError> {
        let asked = Instant::now();
        let mut last = self.last.lock().await;
        if let Some(panic) = self.panic.get() {
            return Err(PoolError::Panicked(panic.clone()).into());
        }
        if last.began > asked {
            return Ok(());
        }
        if last.rest_until > asked && store.may_have_backlog() {
            sleep_until(last.rest_until).await;
        }
        let began = Instant::now();
        for _ in 0..MAX_STEPS {
            if self.step(writer).await? {
                break;
            }
        }
        let rest = (began.elapsed() * REST_PER_FOLD).min(MAX_REST);
        *last = LastFold {
            began,
            rest_until: Instant::now() + rest,
        };
        Ok(())
    }

    /// Runs one fold step, and returns whether it reached the end of the journal.
    async fn step(&self, writer: &TxPool) -> Result<bool, LedgerError> {
        let memory = Arc::clone(&self.memory);
        let receipts = self.receipts.clone();
        let now = self.clock.now();
        let step = writer.run(move |store| {
            let folded =
                store.transact(Access::Write, |tx| fold_step(tx, &mut memory.lock(), now))?;
            receipts.forget(&folded.receipts);
            Stored::Ok(folded.reached_end)
        });
        let result = step.await;
        match &result {
            Ok(folded) => self.health.note(folded),
            Err(PoolError::Panicked(panic)) => {
                self.panic.get_or_init(|| panic.clone());
                self.health.note(&result);
            }
            // A full job queue does not show whether the store works, so the health is left unchanged.
            Err(PoolError::Full) => {}
        }
        Ok(result??)
    }
}
