//! The durable path: journal, fold, seal.

mod append;
pub mod chain;
mod error;
pub mod fold;
pub mod import;
mod journal;
pub mod log;
mod open;
pub mod prune;
mod receipts;
mod record;

use std::sync::Arc;
use std::time::Duration;

use ed25519_dalek::SigningKey;
use parking_lot::Mutex;
use tokio::time::Instant;

pub use self::error::LedgerError;
use self::journal::Journal;
pub use self::journal::{Commit, Outcome, Slot};
pub use self::open::open_store;
use self::receipts::RecentReceipts;
pub use self::receipts::{Claim, KeyState};
pub use self::record::Record;
use crate::analytics::{self, PlacementCap};
use crate::config::Config;
use crate::model::channel::ChannelId;
use crate::model::receipt::ReceiptKey;
use crate::runtime::blocking_pool::BlockingPool;
use crate::runtime::clock::Clock;
use crate::runtime::health::Health;
use crate::runtime::metrics::Metrics;
use crate::store::{Access, ChannelNo, Store, Stored, Tx};

/// Past this the fold is not keeping up, and events are refused.
const MAX_BACKLOG_BYTES: u64 = 256 << 20;
/// Enough steps to fold all that the journal can have held when they began.
const MAX_FOLD_STEPS: u64 = 2 * MAX_BACKLOG_BYTES / fold::STEP_BYTES as u64;
/// Under load, a fold is followed by a rest this many times its length, which batches the next.
const REST_PER_FOLD: u32 = 6;
const MAX_REST: Duration = Duration::from_millis(500);
const MAX_WAITING_JOBS: usize = 4_096;
const MAX_WAITING_SCANS: usize = 64;
/// Channels sealed per transaction, so that a pull never waits for all of them.
const SEAL_BATCH: usize = 16;
const SETTLE_STEPS_PER_TURN: usize = 64;

pub struct Ledger {
    store: Arc<dyn Store>,
    key: Arc<SigningKey>,
    clock: Clock,
    journal: Journal,
    receipts: RecentReceipts,
    last_fold: tokio::sync::Mutex<LastFold>,
    fold_health: Health,
    cap: Arc<Mutex<PlacementCap>>,
    writer: BlockingPool,
    lookups: BlockingPool,
    scans: BlockingPool,
}

struct LastFold {
    /// It has folded all that was acknowledged before this.
    began: Instant,
    rest_until: Instant,
}

/// Folds what an earlier process left in the journal. That is all that recovery takes.
pub fn recover(store: &dyn Store, config: &Config, clock: &Clock) -> Stored<()> {
    let cap = &mut PlacementCap::new(config.analytics.max_placements, clock.now());
    for _ in 0..MAX_FOLD_STEPS {
        if store
            .transact(Access::Write, |tx| fold::fold_step(tx, cap, clock.now()))?
            .reached_end
        {
            break;
        }
    }
    Ok(())
}

impl Ledger {
    pub fn new(
        store: Arc<dyn Store>,
        key: SigningKey,
        config: &Config,
        clock: Clock,
    ) -> std::io::Result<Self> {
        Ok(Self {
            cap: Arc::new(PlacementCap::new(config.analytics.max_placements, clock.now()).into()),
            store,
            key: Arc::new(key),
            clock,
            journal: Journal::new(),
            receipts: RecentReceipts::default(),
            last_fold: LastFold {
                began: Instant::now(),
                rest_until: Instant::now(),
            }
            .into(),
            fold_health: Health::new("folding the journal"),
            writer: BlockingPool::start("ledger", 1, MAX_WAITING_JOBS)?,
            lookups: BlockingPool::start("lookup", 2, MAX_WAITING_JOBS)?,
            scans: BlockingPool::start("scan", 2, MAX_WAITING_SCANS)?,
        })
    }

    /// The journal's writer, which runs until [`Ledger::close_journal`].
    pub fn run_journal(
        self: Arc<Self>,
        metrics: Arc<Metrics>,
    ) -> std::io::Result<impl Future<Output = ()>> {
        let lane = BlockingPool::start("journal", 1, 1)?;
        Ok(async move {
            self.journal
                .run(Arc::clone(&self.store), lane, metrics)
                .await
        })
    }

    pub fn close_journal(&self) {
        self.journal.close();
    }

    pub fn backlog_bytes(&self) -> u64 {
        self.store.backlog_bytes()
    }

    pub fn is_ready(&self) -> bool {
        self.journal.health.is_good() && self.keeps_up().is_ok()
    }

    fn keeps_up(&self) -> Result<(), LedgerError> {
        if !self.fold_health.is_good() {
            return Err(LedgerError::FoldFailing);
        }
        (self.store.backlog_bytes() < MAX_BACKLOG_BYTES)
            .then_some(())
            .ok_or(LedgerError::Backlog)
    }

    /// Room in the journal for one request's encoded [`Record`]s.
    pub fn reserve(&self) -> Result<Slot<'_>, LedgerError> {
        self.keeps_up()?;
        self.journal.reserve()
    }

    /// Memory first: a key leaves it only after the store has it.
    pub async fn claim(&self, key: ReceiptKey) -> Result<KeyState, LedgerError> {
        let claim = match self.receipts.claim(key).await {
            KeyState::Unused(claim) => claim,
            used => return Ok(used),
        };
        let now = self.clock.now();
        let stored = self.look_up(move |tx| tx.receipt(key, now)).await?;
        Ok(stored.map_or(KeyState::Unused(claim), |receipt| {
            KeyState::Used(Arc::new(receipt))
        }))
    }

    /// Folds all that was acknowledged before this call. Callers that wait together share one fold.
    pub async fn catch_up(&self) -> Result<(), LedgerError> {
        let asked = Instant::now();
        let mut last = self.last_fold.lock().await;
        if last.began > asked {
            return Ok(());
        }
        if last.rest_until > asked && (self.store.is_shared() || self.store.backlog_bytes() > 0) {
            tokio::time::sleep_until(last.rest_until).await;
        }
        let began = Instant::now();
        for _ in 0..MAX_FOLD_STEPS {
            if self.fold_step().await? {
                break;
            }
        }
        *last = LastFold {
            began,
            rest_until: Instant::now() + (began.elapsed() * REST_PER_FOLD).min(MAX_REST),
        };
        Ok(())
    }

    async fn fold_step(&self) -> Result<bool, LedgerError> {
        let store = Arc::clone(&self.store);
        let recent = self.receipts.clone();
        let now = self.clock.now();
        let cap = Arc::clone(&self.cap);
        let step = self.writer.run(move || {
            let folded = store.transact(Access::Write, |tx| {
                fold::fold_step(tx, &mut cap.lock(), now)
            })?;
            recent.forget(&folded.receipts);
            Stored::Ok(folded.reached_end)
        });
        let step = step.await?;
        self.fold_health.note(&step);
        Ok(step?)
    }

    /// Seals what has been folded for these channels.
    pub async fn seal(&self, channels: Vec<(ChannelNo, ChannelId)>) -> Result<(), LedgerError> {
        let key = Arc::clone(&self.key);
        let clock = self.clock.clone();
        self.write(move |tx| {
            channels
                .iter()
                .try_for_each(|(no, id)| chain::seal(tx, &key, *no, id, clock.now()))
        })
        .await
    }

    pub async fn seal_all(&self) -> Result<(), LedgerError> {
        self.catch_up().await?;
        for batch in self
            .look_up(|tx| tx.unsealed_channels())
            .await?
            .chunks(SEAL_BATCH)
        {
            self.seal(batch.to_vec()).await?;
        }
        Ok(())
    }

    /// Deletes what has expired, and settles analytics. What a turn leaves is for the next.
    pub async fn tidy(&self) -> Result<(), LedgerError> {
        let now = self.clock.now();
        self.write(move |tx| tx.delete_expired(now)).await?;
        for _ in 0..SETTLE_STEPS_PER_TURN {
            let began = Instant::now();
            if self
                .write(move |tx| analytics::settle_step(tx, now))
                .await?
            {
                break;
            }
            tokio::time::sleep(began.elapsed() * REST_PER_FOLD).await;
        }
        Ok(())
    }

    pub async fn write<T: Send + 'static>(&self, work: impl Work<T>) -> Result<T, LedgerError> {
        self.transact(&self.writer, Access::Write, work).await
    }

    /// For a read that an index answers.
    pub async fn look_up<T: Send + 'static>(&self, work: impl Work<T>) -> Result<T, LedgerError> {
        self.transact(&self.lookups, Access::Read, work).await
    }

    /// For a read that may take long, and so must not queue ahead of a validator's.
    pub async fn scan<T: Send + 'static>(&self, work: impl Work<T>) -> Result<T, LedgerError> {
        self.transact(&self.scans, Access::Read, work).await
    }

    /// A scan that sees all that was acknowledged. While the disk is full, it sees what has been folded.
    pub async fn scan_current<T: Send + 'static>(
        &self,
        work: impl Work<T>,
    ) -> Result<T, LedgerError> {
        if let Err(LedgerError::Pool(error)) = self.catch_up().await {
            return Err(error.into());
        }
        self.scan(work).await
    }

    async fn transact<T: Send + 'static>(
        &self,
        lane: &BlockingPool,
        access: Access,
        work: impl Work<T>,
    ) -> Result<T, LedgerError> {
        let store = Arc::clone(&self.store);
        let result = lane.run(move || store.transact(access, work)).await?;
        Ok(result.inspect_err(|error| tracing::error!(%error, "a transaction failed"))?)
    }
}

/// The body of a transaction that runs on another thread.
pub trait Work<T>: FnOnce(&mut Tx<'_>) -> Stored<T> + Send + 'static {}

impl<T, F: FnOnce(&mut Tx<'_>) -> Stored<T> + Send + 'static> Work<T> for F {}
