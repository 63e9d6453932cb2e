//! Storing heartbeats together. Alone, each would cost a sync and write several pages for its 300 bytes.

use std::collections::VecDeque;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::messages::MessageStore;
use super::post::Post;
use crate::ledger::LedgerError;
use crate::model::heartbeat::MAX_HEARTBEATS;

/// A single heartbeat, and the way to tell its request what became of it.
type Waiting = (Post, oneshot::Sender<Result<(), LedgerError>>);

/// Commits heartbeats in groups. Each one that waits has a request of its own, so the limits on requests bound the queue.
pub struct HeartbeatWriter {
    messages: Arc<MessageStore>,
    waiting: Mutex<VecDeque<Waiting>>,
    /// This lock is held during a commit, so that the requests which arrive meanwhile share the next one.
    writing: tokio::sync::Mutex<()>,
}

impl HeartbeatWriter {
    pub fn new(messages: Arc<MessageStore>) -> Self {
        Self {
            messages,
            waiting: Mutex::default(),
            writing: Default::default(),
        }
    }

    /// Stores plain heartbeats in one transaction.
    pub async fn store_all(&self, posts: Vec<Post>) -> Result<(), LedgerError> {
        if !posts.is_empty() {
            // A plain heartbeat has no condition, so it is always stored.
            self.messages.store_all(posts).await?;
        }
        Ok(())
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
