//! Reading every channel's progress for markets.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;
use tokio::time::Instant;

use crate::ledger::{Ledger, LedgerError};
use crate::model::progress::ProgressList;
use crate::model::time::UnixMs;
use crate::store::Tx;

const KEPT_FOR: Duration = Duration::from_millis(500);

/// Reads the progress. A market must not wait behind reports, so this takes a thread from the validators' reads. Anyone
/// may ask, so all callers share one reading at a time.
pub struct ProgressReader {
    ledger: Arc<Ledger>,
    latest: Arc<Mutex<Option<Reading>>>,
}

struct Reading {
    at: Instant,
    list: Arc<ProgressList>,
}

impl ProgressReader {
    pub fn new(ledger: Arc<Ledger>) -> Self {
        Self {
            ledger,
            latest: Arc::default(),
        }
    }

    pub async fn read(&self, now: UnixMs) -> Result<Arc<ProgressList>, LedgerError> {
        let mut latest = Arc::clone(&self.latest).lock_owned().await;
        if let Some(Reading { at, list }) = &*latest
            && at.elapsed() < KEPT_FOR
        {
            return Ok(Arc::clone(list));
        }
        // The transaction keeps the lock, so a caller that hangs up cannot start a second one beside it.
        let read = move |tx: &mut Tx<'_>| {
            let list = Arc::new(ProgressList {
                channels: tx.progress(now)?,
            });
            *latest = Some(Reading {
                at: Instant::now(),
                list: Arc::clone(&list),
            });
            Ok(list)
        };
        self.ledger.look_up(read).await
    }
}
