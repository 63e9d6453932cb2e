//! Group commit: one writer stores all that is waiting as one row, and only then answers.

use std::mem;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};
use tokio::sync::{Notify, oneshot};

use super::append::{Keyed, append};
use super::error::LedgerError;
use super::record::Record;
use crate::model::event::Accepted;
use crate::model::receipt::Receipt;
use crate::runtime::blocking_pool::BlockingPool;
use crate::runtime::health::Health;
use crate::runtime::metrics::Metrics;
use crate::store::{Store, StoreError, Stored, codec};

const MAX_QUEUE_BYTES: usize = 64 << 20;
const PROBE_INTERVAL: Duration = Duration::from_millis(250);
const PROBE_BYTES: usize = 32 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Durable,
    Failed,
    /// The connection was lost during the commit. It is never sent again.
    Unknown,
    /// Another node has recorded a request with the same idempotency key, so this one was left out.
    Repeat,
}

/// With the first request's answer, for a repeat.
type Answer = Result<Option<Accepted>, LedgerError>;

pub struct Journal {
    queue: Mutex<Queue>,
    wake: Notify,
    pub(super) health: Health,
}

#[derive(Default)]
struct Queue {
    records: Vec<u8>,
    waiting: Vec<Waiter>,
    keyed: Vec<Keyed>,
    closed: bool,
}

struct Waiter {
    settle: Box<dyn FnOnce(Outcome) + Send>,
    answer: oneshot::Sender<Answer>,
}

/// Room in the queue for one request. Nobody else can queue while it is held.
pub struct Slot<'a> {
    queue: MutexGuard<'a, Queue>,
    wake: &'a Notify,
}

/// A request that is queued. Dropping this changes nothing for it.
pub struct Commit(oneshot::Receiver<Answer>);

impl Journal {
    pub fn new() -> Self {
        Self {
            queue: Mutex::default(),
            wake: Notify::new(),
            health: Health::new("writing the journal"),
        }
    }

    pub fn reserve(&self) -> Result<Slot<'_>, LedgerError> {
        match self.queue.lock() {
            queue if queue.closed => Err(LedgerError::Closed),
            queue if queue.records.len() >= MAX_QUEUE_BYTES => Err(LedgerError::Backlog),
            queue => Ok(Slot {
                queue,
                wake: &self.wake,
            }),
        }
    }

    /// Makes `run` return once it has written what is queued.
    pub fn close(&self) {
        self.queue.lock().closed = true;
        self.wake.notify_one();
    }

    pub async fn run(&self, store: Arc<dyn Store>, lane: BlockingPool, metrics: Arc<Metrics>) {
        let write = async |records: Vec<u8>, keyed: Vec<Keyed>, requests: usize| {
            let store = Arc::clone(&store);
            let metrics = Arc::clone(&metrics);
            let timed = move || {
                let began = Instant::now();
                append(&*store, &records, keyed)
                    .inspect(|_| metrics.time_commit(requests, records.len(), began.elapsed()))
            };
            let written = lane.run(timed).await;
            let written =
                written.unwrap_or_else(|refusal| Err(StoreError::Uncertain(refusal.to_string())));
            self.health.note(&written);
            written
        };
        loop {
            let Queue {
                records,
                waiting,
                keyed,
                closed,
            } = self.take_queue();
            if !waiting.is_empty() {
                let mut written = write(records, keyed, waiting.len()).await;
                for (place, Waiter { settle, answer }) in waiting.into_iter().enumerate() {
                    let (outcome, said) =
                        match written.as_mut().map(|repeats| repeats.remove(&place)) {
                            Ok(None) => (Outcome::Durable, Ok(None)),
                            Ok(Some(first_answer)) => (Outcome::Repeat, first_answer.map(Some)),
                            Err(error @ StoreError::Uncertain(_)) => {
                                (Outcome::Unknown, Err(error.clone().into()))
                            }
                            Err(error) => (Outcome::Failed, Err(error.clone().into())),
                        };
                    settle(outcome);
                    let _ = answer.send(said);
                }
            } else if closed {
                return;
            } else if self.health.is_good() {
                self.wake.notified().await;
            } else if tokio::time::timeout(PROBE_INTERVAL, self.wake.notified())
                .await
                .is_err()
                && let Ok(filler) = probe()
            {
                // A balancer sends nothing to a node that is not ready, so no request would find out.
                let _ = write(filler, Vec::new(), 0).await;
            }
        }
    }

    fn take_queue(&self) -> Queue {
        let queue = &mut *self.queue.lock();
        let records = Vec::with_capacity(queue.records.len().min(1 << 20));
        let waiting = Vec::with_capacity(queue.waiting.len());
        mem::replace(
            queue,
            Queue {
                records,
                waiting,
                keyed: Vec::new(),
                closed: queue.closed,
            },
        )
    }
}

/// Random, so that compression cannot make it fit where a real batch would not.
fn probe() -> Stored<Vec<u8>> {
    let mut filler = vec![0; PROBE_BYTES];
    let mut records = Vec::new();
    getrandom::fill(&mut filler).map_err(|error| StoreError::Unavailable(error.to_string()))?;
    codec::encode(&Record::Probe(&filler), &mut records)?;
    Ok(records)
}

impl Slot<'_> {
    /// `settle` is called exactly once, in journal order and before the answer, even if the client has gone.
    pub fn fill(
        mut self,
        records: &[u8],
        receipt: Option<Arc<Receipt>>,
        settle: impl FnOnce(Outcome) + Send + 'static,
    ) -> Commit {
        let (answer, outcome) = oneshot::channel();
        let place = self.queue.waiting.len();
        let start = self.queue.records.len();
        self.queue.keyed.extend(receipt.map(|receipt| Keyed {
            place,
            bytes: start..start + records.len(),
            receipt,
        }));
        self.queue.records.extend_from_slice(records);
        self.queue.waiting.push(Waiter {
            settle: Box::new(settle),
            answer,
        });
        if self.queue.waiting.len() == 1 {
            self.wake.notify_one();
        }
        Commit(outcome)
    }
}

impl Commit {
    pub async fn durable(self) -> Answer {
        self.0.await.unwrap_or(Err(LedgerError::Closed))
    }
}
