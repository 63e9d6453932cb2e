//! What SQLite and PostgreSQL each provide: a journal, and SQL transactions.

use parking_lot::{Mutex, MutexGuard};

use super::error::{StoreError, Stored};
use super::sql::Tx;

/// The number of read connections, which equals the number of the ledger's reading threads.
pub(super) const READERS: usize = 4;

/// What a transaction may do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// The transaction reads a consistent snapshot, and blocks no writer.
    Read,
    /// The transaction may write. Only one such transaction runs at a time, and it is durable once committed.
    Write,
}

/// A database backend. Every method blocks the calling thread.
pub trait Store: Send + Sync {
    /// Adds a row to the journal, and returns once it is durable. It never waits for a transaction.
    fn append(&self, row: &[u8]) -> Stored<()>;

    /// The bytes of journal rows that no transaction has taken yet.
    fn backlog_bytes(&self) -> u64;

    /// Returns whether a fold might find journal rows. This is always true if other processes append too.
    fn may_have_backlog(&self) -> bool {
        self.backlog_bytes() > 0
    }

    fn begin(&self, access: Access) -> Stored<Tx<'_>>;

    /// Begins a transaction that can add a journal row, and that does not wait for the write lock.
    /// Returns `None` if this backend's journal cannot take part in transactions.
    fn begin_append(&self) -> Stored<Option<Tx<'_>>> {
        Ok(None)
    }
}

impl dyn Store + '_ {
    /// Runs `work` as one transaction, which is committed unless it fails.
    pub fn transact<T, E>(
        &self,
        access: Access,
        work: impl FnOnce(&mut Tx<'_>) -> Result<T, E>,
    ) -> Result<T, E>
    where
        E: From<StoreError>,
    {
        let mut tx = self.begin(access)?;
        let result = work(&mut tx)?;
        tx.commit()?;
        Ok(result)
    }
}

/// Locks an idle read connection. If all are busy, waits for the first one.
pub(super) fn free_reader<T>(readers: &[Mutex<T>; READERS]) -> MutexGuard<'_, T> {
    readers
        .iter()
        .find_map(Mutex::try_lock)
        .unwrap_or_else(|| readers[0].lock())
}
