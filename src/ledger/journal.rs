//! Group commit: one writer stores all queued requests as one row, and only then answers them.

use std::mem;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};
use tokio::sync::Notify;
use tokio::time::timeout;

use super::append::{Appended, Keyed, append};
use super::commit::{Commit, RowOutcome};
use super::error::LedgerError;
use super::receipts::KeyReservation;
use super::record::Record;
use crate::model::receipt::Receipt;
use crate::runtime::blocking_pool::PoolError;
use crate::runtime::health::Health;
use crate::runtime::metrics::Metrics;
use crate::runtime::panic::Panic;
use crate::store::{StoreError, Stored, TxPool, codec};

const MAX_QUEUE_BYTES: usize = 64 << 20;
/// The most bytes preallocated for a new queue, which otherwise starts with the size of the previous one.
const MAX_PREALLOCATED_BYTES: usize = 1 << 20;
const PROBE_INTERVAL: Duration = Duration::from_millis(250);
const PROBE_BYTES: usize = 32 << 10;

/// What became of a request that was queued.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CommitOutcome {
    Durable,
    Failed,
    /// The request may or may not have been written, as when the connection is lost during the commit.
    /// The write is never retried.
    Unknown,
    /// Another node has recorded a request with the same idempotency key, so this one was left out.
    Repeat,
}

/// The queue of requests to be written, and its writer.
pub struct Journal {
    queue: Mutex<Queue>,
    wake: Notify,
    health: Health,
    thread: TxPool,
    metrics: Arc<Metrics>,
}

#[derive(Default)]
struct Queue {
    records: Vec<u8>,
    waiting: Vec<Waiter>,
    keyed: Vec<Keyed>,
    outcome: RowOutcome,
    closed: bool,
}

struct Waiter {
    settle: Box<dyn FnOnce(CommitOutcome) + Send>,
    reservation: Option<(KeyReservation, Arc<Receipt>)>,
}

/// A reservation for one request in the journal's queue. It holds the queue's lock, so no other request
/// can be queued until it is filled or dropped.
pub struct QueueSlot<'a> {
    queue: MutexGuard<'a, Queue>,
    wake: &'a Notify,
}

impl Journal {
    pub fn new(thread: TxPool, metrics: Arc<Metrics>) -> Self {
        Self {
            queue: Mutex::default(),
            wake: Notify::new(),
            health: Health::new("writing the journal"),
            thread,
            metrics,
        }
    }

    /// Whether the last write worked.
    pub fn is_healthy(&self) -> bool {
        self.health.is_good()
    }

    pub fn reserve(&self) -> Result<QueueSlot<'_>, LedgerError> {
        let queue = self.queue.lock();
        if queue.closed {
            return Err(LedgerError::Closed);
        }
        if queue.records.len() >= MAX_QUEUE_BYTES {
            return Err(LedgerError::Backlog);
        }
        Ok(QueueSlot {
            queue,
            wake: &self.wake,
        })
    }

    /// Makes the writer return once it has written what is queued.
    pub fn close(&self) {
        self.queue.lock().closed = true;
        self.wake.notify_one();
    }

    /// Runs the writer until the journal is closed or a write panics.
    pub async fn run(&self) -> Result<(), Panic> {
        let _guard = CloseOnDrop(self);
        loop {
            let queue = self.take_queue();
            if !queue.waiting.is_empty() {
                self.write(queue).await?;
            } else if queue.closed {
                return Ok(());
            } else if self.health.is_good() {
                self.wake.notified().await;
            } else if timeout(PROBE_INTERVAL, self.wake.notified()).await.is_err() {
                // A load balancer sends no requests to a node that is not ready, so without a probe the
                // node would never learn that the disk works again.
                self.probe().await?;
            }
        }
    }

    fn take_queue(&self) -> Queue {
        let queue = &mut *self.queue.lock();
        let next = Queue {
            records: Vec::with_capacity(queue.records.len().min(MAX_PREALLOCATED_BYTES)),
            waiting: Vec::with_capacity(queue.waiting.len()),
            keyed: Vec::new(),
            outcome: RowOutcome::default(),
            closed: queue.closed,
        };
        mem::replace(queue, next)
    }

    /// Writes one row, and answers each of its requests.
    async fn write(&self, queue: Queue) -> Result<(), Panic> {
        let requests = queue.waiting.len();
        let metrics = Arc::clone(&self.metrics);
        let job = self.thread.run(move |store| {
            let began = Instant::now();
            let appended = append(store, &queue.records, queue.keyed)?;
            metrics.time_commit(requests, queue.records.len(), began.elapsed());
            Stored::Ok(appended)
        });
        let written = match job.await {
            Ok(written) => written.map_err(LedgerError::from),
            Err(error) => Err(error.into()),
        };
        self.health.note(&written);
        for (index, waiter) in queue.waiting.into_iter().enumerate() {
            match &written {
                Ok(appended) => waiter.succeed(index, appended),
                Err(error) => waiter.fail(error),
            }
        }
        let panic = match &written {
            Err(LedgerError::Pool(PoolError::Panicked(panic))) => Some(panic.clone()),
            _ => None,
        };
        queue
            .outcome
            .announce(written.map(|appended| appended.repeats));
        panic.map_or(Ok(()), Err)
    }

    /// Writes a row of filler to test whether writes work again. The filler is random, so that
    /// compression cannot make it fit on a disk that is too full for a real batch.
    async fn probe(&self) -> Result<(), Panic> {
        let mut filler = vec![0; PROBE_BYTES];
        let mut queue = Queue::default();
        if getrandom::fill(&mut filler).is_ok()
            && codec::encode(&Record::Probe(&filler), &mut queue.records).is_ok()
        {
            self.write(queue).await?;
        }
        Ok(())
    }
}

/// A guard that closes the journal and fails all queued requests, however the writer ends.
struct CloseOnDrop<'a>(&'a Journal);

impl Drop for CloseOnDrop<'_> {
    fn drop(&mut self) {
        self.0.close();
        let queue = self.0.take_queue();
        for waiter in queue.waiting {
            waiter.fail(&LedgerError::Closed);
        }
        // Dropping the outcome answers the requests, so it must follow their settling.
        drop(queue.outcome);
    }
}

impl Waiter {
    fn succeed(self, index: usize, appended: &Appended) {
        if appended.repeats.contains_key(&index) {
            return (self.settle)(CommitOutcome::Repeat);
        }
        (self.settle)(CommitOutcome::Durable);
        if let Some((reservation, receipt)) = self.reservation
            && !appended.receipts_saved
        {
            reservation.fulfil(receipt);
        }
    }

    fn fail(self, error: &LedgerError) {
        let outcome = match error {
            LedgerError::Store(StoreError::Uncertain(_))
            | LedgerError::Pool(PoolError::Panicked(_)) => CommitOutcome::Unknown,
            _ => CommitOutcome::Failed,
        };
        (self.settle)(outcome);
    }
}

impl QueueSlot<'_> {
    /// Queues one request's encoded records, which include its receipt if it has reserved a key.
    ///
    /// `settle` is called exactly once, in journal order and before the answer, even if the client
    /// has gone.
    pub fn fill(
        mut self,
        records: &[u8],
        reservation: Option<(KeyReservation, Arc<Receipt>)>,
        settle: impl FnOnce(CommitOutcome) + Send + 'static,
    ) -> Commit {
        debug_assert!(!self.queue.closed, "the writer may be gone");
        let index = self.queue.waiting.len();
        if let Some((_, receipt)) = &reservation {
            let start = self.queue.records.len();
            self.queue.keyed.push(Keyed {
                index,
                bytes: start..start + records.len(),
                receipt: Arc::clone(receipt),
            });
        }
        self.queue.records.extend_from_slice(records);
        self.queue.waiting.push(Waiter {
            settle: Box::new(settle),
            reservation,
        });
        if index == 0 {
            self.wake.notify_one();
        }
        self.queue.outcome.commit_of(index)
    }
}
