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

/// One request's heartbeats, and the way to tell it what became of them.
type Waiting = (Vec<Post>, oneshot::Sender<Result<(), LedgerError>>);

/// The group commit of heartbeats. Each request that waits holds one of its party's turns, which bounds the queue.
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

    /// Stores posts of plain heartbeats, all or none, and returns once they are on disk.
    pub async fn store(&self, posts: Vec<Post>) -> Result<(), LedgerError> {
        let (done, outcome) = oneshot::channel();
        self.waiting.lock().push_back((posts, done));
        // Every caller commits the oldest requests that are still waiting, so none is left behind.
        self.commit_oldest().await;
        outcome.await.unwrap_or(Err(LedgerError::Closed))
    }

    async fn commit_oldest(&self) {
        let _writing = self.writing.lock().await;
        let mut posts = Vec::new();
        let mut requests = Vec::new();
        // A commit is kept short, because folds and states wait for the same thread.
        while posts.len() < MAX_HEARTBEATS
            && let Some((more, done)) = self.waiting.lock().pop_front()
        {
            posts.extend(more);
            requests.push(done);
        }
        if requests.is_empty() {
            return;
        }
        let now = self.clock.now();
        let retention = self.retention;
        let approved = Arc::clone(&self.approved);
        let store_all = move |tx: &mut Tx<'_>| {
            for post in posts {
                post.store(tx, now, retention, &approved)?;
            }
            Ok(())
        };
        let outcome = self.ledger.write(store_all).await;
        for done in requests {
            let _ = done.send(outcome.clone());
        }
    }
}
