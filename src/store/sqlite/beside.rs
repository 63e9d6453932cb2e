//! Access to a data folder while a running sentry has it locked.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use parking_lot::Mutex;
use rusqlite::Connection;

use super::file::{JOURNAL, LEDGER, open_reader};
use super::transaction::Transaction;
use crate::store::backend::{Access, Store};
use crate::store::error::{StoreError, Stored};
use crate::store::sql::Tx;

/// A store that opens only `ledger.db`, because a running sentry owns the journal.
pub struct Attached(Mutex<Connection>);

impl Attached {
    pub fn open(folder: &Path) -> Result<Self> {
        Ok(Self(Mutex::new(LEDGER.attach(&ledger_file(folder))?)))
    }
}

impl Store for Attached {
    fn append(&self, _: &[u8]) -> Stored<()> {
        Err(StoreError::Unavailable(
            "the journal is in use by the running sentry".to_owned(),
        ))
    }

    fn backlog_bytes(&self) -> u64 {
        0
    }

    fn begin(&self, access: Access) -> Stored<Tx<'_>> {
        Transaction::begin(self.0.lock(), access, None)
    }
}

pub fn ledger_file(folder: &Path) -> PathBuf {
    folder.join(LEDGER.file_name)
}

pub fn check_has_data(folder: &Path) -> Result<()> {
    ensure!(
        ledger_file(folder).exists(),
        "{} holds no sentry's data; is --config missing?",
        folder.display()
    );
    Ok(())
}

/// Copies both databases into an empty folder.
///
/// The journal is copied first. A row leaves the journal only after the ledger has it, so each row that
/// was acknowledged before this call is in one copy or the other, and the ledger's `journal_mark` says
/// which.
pub fn snapshot(folder: &Path, target: &Path) -> Result<()> {
    for name in [JOURNAL.file_name, LEDGER.file_name]
        .into_iter()
        .filter(|name| folder.join(name).exists())
    {
        let copy = std::path::absolute(target.join(name))?;
        let copy = copy.to_str().context("the path is not UTF-8")?;
        let source = open_reader(&folder.join(name));
        source
            .and_then(|source| source.execute("VACUUM INTO ?1", [copy]))
            .with_context(|| format!("cannot copy {name}"))?;
    }
    Ok(())
}
