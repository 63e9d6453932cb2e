//! Durable storage of events: they are written to the journal, folded into tallies, and sealed into
//! each channel's signed log.

mod append;
pub mod approved;
pub mod balances;
pub mod budget;
pub mod chain;
mod clicks;
mod commit;
mod error;
pub mod fold;
mod fold_runner;
pub mod import;
mod journal;
pub mod log;
mod open;
pub mod prune;
mod receipts;
mod record;

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::sync::Arc;

use ed25519_dalek::SigningKey;
use parking_lot::Mutex;
use tokio::time::{Instant, sleep};

pub use self::commit::Commit;
pub use self::error::LedgerError;
use self::fold_runner::FoldRunner;
use self::journal::Journal;
pub use self::journal::{CommitOutcome, QueueSlot};
pub use self::open::open_store;
use self::receipts::RecentReceipts;
pub use self::receipts::{KeyReservation, KeyState};
pub use self::record::Record;
use crate::analytics;
use crate::model::channel::ChannelId;
use crate::model::receipt::ReceiptKey;
use crate::runtime::blocking_pool::{BlockingPool, Priority};
use crate::runtime::clock::Clock;
use crate::runtime::metrics::Metrics;
use crate::runtime::panic::Panic;
use crate::runtime::room::Usage;
use crate::runtime::set_aside::SetAside;
use crate::store::{Access, ChannelNo, Store, Stored, Tx, TxPool};

const MAX_WAITING_JOBS: usize = 4_096;
const MAX_WAITING_SCANS: usize = 64;
const BULK_BACKLOG_BYTES: u64 = 4 << 20;
/// The number of channels sealed per transaction, so that a validator's pull never waits for all of them.
const SEAL_BATCH: usize = 16;
/// The most transactions that one seal may use beyond one per channel. Anything still open after that
/// is left for the next seal.
const MAX_EXTRA_SEALS: usize = 1_000;
const SETTLE_STEPS_PER_TURN: usize = 64;
/// Each step of settling analytics is followed by a pause this many times its duration, so that folds
/// can run.
const REST_PER_SETTLE_STEP: u32 = 6;

/// The async interface to the store: the journal, folds, seals and other transactions.
pub struct Ledger {
    store: Arc<dyn Store>,
    key: Arc<SigningKey>,
    clock: Clock,
    set_aside: SetAside,
    max_clicks: usize,
    /// The number of each channel's remembered clicks, as of the last tidying.
    click_counts: Mutex<BTreeMap<ChannelNo, usize>>,
    journal: Journal,
    receipts: RecentReceipts,
    folds: FoldRunner,
    writer: TxPool,
    lookups: TxPool,
    scans: TxPool,
}

impl Ledger {
    /// Creates the ledger and starts its threads. Queued requests are not written until
    /// [`Ledger::run_journal`] runs.
    pub fn new(
        store: Arc<dyn Store>,
        key: SigningKey,
        limits: fold::FoldLimits,
        clock: Clock,
        metrics: Arc<Metrics>,
    ) -> io::Result<Self> {
        let writing = |name, max_waiting| {
            let thread = BlockingPool::start(name, 1, max_waiting, Priority::Normal)?;
            io::Result::Ok(TxPool::new(&store, Access::Write, thread))
        };
        let reading = |name, max_waiting, priority| {
            let threads = BlockingPool::start(name, 2, max_waiting, priority)?;
            io::Result::Ok(TxPool::new(&store, Access::Read, threads))
        };
        let receipts = RecentReceipts::default();
        Ok(Self {
            set_aside: metrics.set_aside.clone(),
            max_clicks: limits.max_clicks,
            click_counts: Mutex::default(),
            journal: Journal::new(writing("journal", 1)?, metrics),
            writer: writing("ledger", MAX_WAITING_JOBS)?,
            lookups: reading("lookup", MAX_WAITING_JOBS, Priority::Normal)?,
            scans: reading("scan", MAX_WAITING_SCANS, Priority::Low)?,
            folds: FoldRunner::new(limits, receipts.clone(), clock.clone()),
            receipts,
            store,
            key: Arc::new(key),
            clock,
        })
    }

    /// Runs the journal's writer until [`Ledger::close_journal`] is called.
    pub async fn run_journal(self: Arc<Self>) -> Result<(), Panic> {
        self.journal.run().await
    }

    pub fn close_journal(&self) {
        self.journal.close();
    }

    /// Returns the store, for a market that keeps its records beside the ledger.
    pub fn store(&self) -> Arc<dyn Store> {
        Arc::clone(&self.store)
    }

    /// The bytes of the journal that are not folded yet.
    pub fn backlog_bytes(&self) -> u64 {
        self.store.backlog_bytes()
    }

    /// Returns the usage of `limits.max_clicks`. `id_of` names a channel.
    pub fn click_usage(&self, id_of: impl Fn(ChannelNo) -> String) -> Usage {
        let counts = self.click_counts.lock();
        let largest = counts.iter().max_by_key(|(_, count)| **count);
        Usage {
            setting: "limits.max_clicks",
            capacity: self.max_clicks,
            used: counts.values().sum(),
            largest: largest.map(|(channel, count)| (id_of(*channel), *count)),
        }
    }

    /// Whether events can be stored.
    pub fn is_ready(&self) -> bool {
        self.journal.is_healthy() && self.check_keeps_up().is_ok()
    }

    /// Reserves a slot in the journal's queue for one request's encoded [`Record`]s.
    pub fn reserve(&self) -> Result<QueueSlot<'_>, LedgerError> {
        self.check_keeps_up()?;
        self.journal.reserve()
    }

    fn check_keeps_up(&self) -> Result<(), LedgerError> {
        if !self.folds.is_healthy() {
            return Err(LedgerError::FoldFailing);
        }
        if self.store.backlog_bytes() >= fold::MAX_BACKLOG_BYTES {
            return Err(LedgerError::Backlog);
        }
        Ok(())
    }

    /// Reserves an idempotency key, or returns its receipt.
    pub async fn reserve_key(&self, key: ReceiptKey) -> Result<KeyState, LedgerError> {
        // Memory is checked before the store, because a key leaves memory only after the store has it.
        let reservation = match self.receipts.reserve_key(key).await {
            KeyState::Unused(reservation) => reservation,
            used => return Ok(used),
        };
        let now = self.clock.now();
        Ok(match self.look_up(move |tx| tx.receipt(key, now)).await? {
            Some(receipt) => KeyState::Used(Arc::new(receipt)),
            None => KeyState::Unused(reservation),
        })
    }

    /// Folds all that was acknowledged before this call.
    pub async fn catch_up(&self) -> Result<(), LedgerError> {
        self.folds.catch_up(&*self.store, &self.writer).await
    }

    /// Waits for a fold if the journal's backlog is large. Large requests call this first, since their
    /// backlog would otherwise delay every validator's pull, and eventually every event.
    pub async fn wait_for_room(&self) -> Result<(), LedgerError> {
        if self.store.backlog_bytes() > BULK_BACKLOG_BYTES {
            self.catch_up().await?;
        }
        Ok(())
    }

    /// Seals the open tallies of these channels. A large tally takes several transactions, and its
    /// channel goes to the back of the queue after each one.
    pub async fn seal(&self, channels: Vec<(ChannelNo, ChannelId)>) -> Result<(), LedgerError> {
        let mut waiting = VecDeque::from(channels);
        for _ in 0..waiting.len() + MAX_EXTRA_SEALS {
            if waiting.is_empty() {
                break;
            }
            let key = Arc::clone(&self.key);
            let clock = self.clock.clone();
            let seal_some = move |tx: &mut Tx<'_>| {
                for _ in 0..SEAL_BATCH.min(waiting.len()) {
                    if let Some((no, id)) = waiting.pop_front()
                        && chain::seal(tx, &key, no, &id, clock.now())?
                    {
                        waiting.push_back((no, id));
                        break;
                    }
                }
                Ok(waiting)
            };
            waiting = self.write(seal_some).await?;
        }
        Ok(())
    }

    /// Seals all that was acknowledged before this call.
    pub async fn seal_all(&self) -> Result<(), LedgerError> {
        self.catch_up().await?;
        let unsealed = self.look_up(|tx| tx.unsealed_channels()).await?;
        self.seal(unsealed).await
    }

    /// Deletes expired rows, and settles analytics into rollups. Each call does a bounded amount of
    /// work, and leaves the rest for the next call.
    pub async fn tidy(&self) -> Result<(), LedgerError> {
        let now = self.clock.now();
        let past = self.clock.certainly_past();
        self.write(move |tx| tx.delete_expired(past)).await?;
        let count = self.look_up(|tx| tx.set_aside_count()).await?;
        self.set_aside.show_records(count);
        let click_counts = self.look_up(|tx| tx.click_counts()).await?;
        *self.click_counts.lock() = click_counts;
        for _ in 0..SETTLE_STEPS_PER_TURN {
            let began = Instant::now();
            let is_done = self
                .write(move |tx| analytics::settle_step(tx, now))
                .await?;
            if is_done {
                break;
            }
            sleep(began.elapsed() * REST_PER_SETTLE_STEP).await;
        }
        Ok(())
    }

    /// Runs a transaction that writes.
    pub async fn write<T: Send + 'static>(&self, work: impl TxWork<T>) -> Result<T, LedgerError> {
        transact(&self.writer, work).await
    }

    /// Runs a short read transaction, such as an index lookup.
    pub async fn look_up<T: Send + 'static>(&self, work: impl TxWork<T>) -> Result<T, LedgerError> {
        transact(&self.lookups, work).await
    }

    /// Runs a read transaction that may be slow. Scans have their own threads, so that they never delay
    /// a validator's reads.
    pub async fn scan<T: Send + 'static>(&self, work: impl TxWork<T>) -> Result<T, LedgerError> {
        transact(&self.scans, work).await
    }

    /// Folds the journal and then runs a scan, so that the scan sees every acknowledged event. While
    /// the store cannot be written, the scan sees only what was already folded.
    pub async fn scan_current<T: Send + 'static>(
        &self,
        work: impl TxWork<T>,
    ) -> Result<T, LedgerError> {
        match self.catch_up().await {
            Ok(()) | Err(LedgerError::Store(_)) => self.scan(work).await,
            Err(other) => Err(other),
        }
    }
}

async fn transact<T: Send + 'static>(
    pool: &TxPool,
    work: impl TxWork<T>,
) -> Result<T, LedgerError> {
    let result = pool.transact(move |tx| Ok(work(tx)?)).await;
    if let Err(LedgerError::Store(error)) = &result {
        tracing::error!(%error, "a transaction failed");
    }
    result
}

/// The body of a transaction that runs on another thread.
pub trait TxWork<T>: FnOnce(&mut Tx<'_>) -> Stored<T> + Send + 'static {}

impl<T, F: FnOnce(&mut Tx<'_>) -> Stored<T> + Send + 'static> TxWork<T> for F {}
