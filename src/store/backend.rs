//! What SQLite and PostgreSQL each provide: a journal, and SQL transactions.

use parking_lot::{Mutex, MutexGuard};

use super::error::{StoreError, Stored};
use super::sql::Tx;

/// Connections that read: as many as the ledger has threads that do.
pub(super) const READERS: usize = 4;

/// What a transaction may do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// A consistent snapshot, which holds up no writer.
    Read,
    /// One at a time, and durable once committed.
    Write,
}

/// A database. Every call blocks.
pub trait Store: Send + Sync {
    /// Adds a row to the journal, and returns once it is durable. It never waits for a transaction.
    fn append(&self, row: &[u8]) -> Stored<()>;

    /// The bytes of journal rows that no transaction has taken yet.
    fn backlog_bytes(&self) -> u64;

    /// Whether a fold might find rows. Where other processes append too, it always might.
    fn may_have_backlog(&self) -> bool {
        self.backlog_bytes() > 0
    }

    fn begin(&self, access: Access) -> Stored<Tx<'_>>;

    /// A transaction that can add a journal row, and that waits for no other. `None` where the
    /// journal takes no part in transactions.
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

/// A reader that nobody is using, or else the first once it is free.
pub(super) fn free_reader<T>(readers: &[Mutex<T>; READERS]) -> MutexGuard<'_, T> {
    readers
        .iter()
        .find_map(Mutex::try_lock)
        .unwrap_or_else(|| readers[0].lock())
}
