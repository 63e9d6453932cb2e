//! The next statement as it stands, which every account's page asks for every few seconds.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Mutex;

use super::draft::draft;
use super::period::Period;
use crate::accounts::Directory;
use crate::ledger::{Ledger, LedgerError};
use crate::model::statement::Statement;
use crate::model::time::{SECOND, UnixMs};
use crate::store::{Stored, Tx};

/// A forecast is used for this many times as long as it took, so that making them takes a small share of one thread.
const KEPT_FOR_TIMES: u32 = 20;
const LEAST_KEPT_FOR: Duration = SECOND;

/// Works out the next statement from the links that are sealed. All callers share one at a time.
pub struct Forecast {
    ledger: Arc<Ledger>,
    directory: Arc<Directory>,
    latest: Arc<Mutex<Option<Kept>>>,
}

#[derive(Clone)]
struct Kept {
    statement: Arc<Statement>,
    billing_revision: i64,
    stale_from: Instant,
}

impl Forecast {
    pub fn new(ledger: Arc<Ledger>, directory: Arc<Directory>) -> Self {
        Self {
            ledger,
            directory,
            latest: Arc::default(),
        }
    }

    /// Returns the next statement. It may lack the latest earnings, and never a statement or a change to an account.
    pub async fn read(&self, now: UnixMs) -> Result<Arc<Statement>, LedgerError> {
        let mut latest = Arc::clone(&self.latest).lock_owned().await;
        let directory = Arc::clone(&self.directory);
        if let Some(kept) = latest.clone()
            && Instant::now() < kept.stale_from
        {
            let (directory, statement) = (Arc::clone(&directory), Arc::clone(&kept.statement));
            if self
                .ledger
                .look_up(move |tx| kept.has_present_terms(tx, &directory))
                .await?
            {
                return Ok(statement);
            }
        }
        // The transaction keeps the lock, so a caller that hangs up cannot start a second one beside it.
        let read = move |tx: &mut Tx<'_>| {
            let kept = latest.insert(Kept::new(tx, &directory, now)?);
            Ok(Arc::clone(&kept.statement))
        };
        self.ledger.scan(read).await
    }
}

impl Kept {
    fn new(tx: &mut Tx<'_>, directory: &Directory, now: UnixMs) -> Stored<Self> {
        let began = Instant::now();
        let from = match tx.last_summary()? {
            Some(last) => Some(last.until.0),
            None => tx
                .closing()?
                .and_then(|closing| closing.earlier_links_until),
        };
        let until = tx.end_of_links(now)?;
        let draft = draft(tx, directory, Period { from, until })?;
        Ok(Self {
            statement: Arc::new(draft.reply.statement),
            billing_revision: draft.billing_revision,
            stale_from: Instant::now() + LEAST_KEPT_FOR.max(began.elapsed() * KEPT_FOR_TIMES),
        })
    }

    fn has_present_terms(&self, tx: &mut Tx<'_>, directory: &Directory) -> Stored<bool> {
        Ok(tx.last_statement_number()? < self.statement.number
            && directory.billing_revision(tx)? == self.billing_revision)
    }
}
