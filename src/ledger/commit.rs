//! Waiting for a journal row. All of a row's requests share one outcome, so none needs a channel of its own.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::mem;
use std::sync::Arc;
use std::task::{Poll, Waker};

use parking_lot::Mutex;

use super::error::LedgerError;
use crate::model::event::Accepted;
use crate::model::receipt::KeyReused;

/// The first request's answer for each request that was left out of a row as a repeat, by its index in the row.
pub type Repeats = BTreeMap<usize, Result<Accepted, KeyReused>>;

/// The writer's side of a row's outcome. If it is dropped without one, the requests learn that the journal is closed.
#[derive(Default)]
pub struct RowOutcome(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    outcome: Option<Result<Repeats, LedgerError>>,
    /// The waker of each request that waits, by its index in the row.
    wakers: Vec<Option<Waker>>,
}

/// A handle for awaiting the commit of a queued request. Dropping the handle does not cancel the write.
pub struct Commit {
    row: Arc<Mutex<State>>,
    index: usize,
}

impl RowOutcome {
    /// Returns the handle of the row's request with this index.
    pub fn commit_of(&self, index: usize) -> Commit {
        Commit {
            row: Arc::clone(&self.0),
            index,
        }
    }

    pub fn announce(self, outcome: Result<Repeats, LedgerError>) {
        self.0.lock().outcome = Some(outcome);
    }
}

impl Drop for RowOutcome {
    fn drop(&mut self) {
        let mut state = self.0.lock();
        state.outcome.get_or_insert(Err(LedgerError::Closed));
        let wakers = mem::take(&mut state.wakers);
        drop(state);
        wakers.into_iter().flatten().for_each(Waker::wake);
    }
}

impl Commit {
    /// Waits until the request is on disk. For a repeat, it returns the answer that the first request got.
    pub async fn durable(self) -> Result<Option<Accepted>, LedgerError> {
        poll_fn(|context| {
            let state = &mut *self.row.lock();
            match &mut state.outcome {
                Some(Ok(repeats)) => Poll::Ready(Ok(repeats.remove(&self.index).transpose()?)),
                Some(Err(error)) => Poll::Ready(Err(error.clone())),
                None => {
                    if state.wakers.len() <= self.index {
                        state.wakers.resize(self.index + 1, None);
                    }
                    state.wakers[self.index] = Some(context.waker().clone());
                    Poll::Pending
                }
            }
        })
        .await
    }
}
