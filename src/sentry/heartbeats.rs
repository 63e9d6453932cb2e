//! Storing heartbeats together. Alone, each would cost a sync and write several pages for its 300 bytes.

use std::collections::VecDeque;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::post::{Post, Retention};
use crate::ledger::approved::ApprovedStates;
use crate::ledger::{Ledger, LedgerError};
use crate::model::heartbeat::MAX_HEARTBEATS;
use crate::runtime::clock::Clock;
use crate::store::Tx;

/// A single heartbeat, and the way to tell its request what became of it.
type Waiting = (Post, oneshot::Sender<Result<(), LedgerError>>);

/// Commits heartbeats in groups. Each one that waits has a request of its own, so the limits on requests bound the queue.
pub struct HeartbeatWriter {
    ledger: Arc<Ledger>,
    retention: Retention,
    approved: Arc<ApprovedStates>,
    clock: Clock,
    waiting: Mutex<VecDeque<Waiting>>,
    /// This lock is held during a commit, so that the requests which arrive meanwhile share the next one.
    writing: tokio::sync::Mutex<()>,
}

impl HeartbeatWriter {
    pub fn new(
        ledger: Arc<Ledger>,
        retention: Retention,
        approved: Arc<ApprovedStates>,
        clock: Clock,
    ) -> Self {
        Self {
            ledger,
            retention,
            approved,
            clock,
            waiting: Mutex::default(),
            writing: Default::default(),
        }
    }

    /// Stores plain heartbeats in one transaction.
    pub async fn store_all(&self, posts: Vec<Post>) -> Result<(), LedgerError> {
        if posts.is_empty() {
            return Ok(());
        }
        let now = self.clock.now();
        let retention = self.retention;
        let approved = Arc::clone(&self.approved);
        let store = move |tx: &mut Tx<'_>| {
            for post in posts {
                post.store(tx, now, retention, &approved)?;
            }
            Ok(())
        };
        self.ledger.write(store).await
    }

    /// Stores one plain heartbeat together with the others that are waiting, and returns once it is on disk.
    pub async fn store_one(&self, post: Post) -> Result<(), LedgerError> {
        let (done, outcome) = oneshot::channel();
        self.waiting.lock().push_back((post, done));
        // Every caller commits the oldest requests that are still waiting, so none is left behind.
        self.commit_oldest().await;
        outcome.await.unwrap_or(Err(LedgerError::Closed))
    }

    async fn commit_oldest(&self) {
        let _writing = self.writing.lock().await;
        let (posts, requests): (Vec<_>, Vec<_>) = {
            let mut waiting = self.waiting.lock();
            // A commit is kept short, because folds and states wait for the same thread.
            let count = waiting.len().min(MAX_HEARTBEATS);
            waiting.drain(..count).unzip()
        };
        let outcome = self.store_all(posts).await;
        for done in requests {
            let _ = done.send(outcome.clone());
        }
    }
}
