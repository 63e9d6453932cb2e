//! The boundary between the ledger and its database.
//!
//! A backend gives a journal and SQL transactions. The queries are written once, a file per table, as
//! methods of [`Tx`].

mod aggregates;
mod channels;
pub mod codec;
mod expiring;
mod filters;
pub mod folder;
mod messages;
mod meta;
mod pruning;
mod rollups;
mod sql;
pub mod sqlite;
mod tallies;

pub use self::channels::{ChannelNo, StoredChannel};
pub use self::pruning::Rows;
pub use self::rollups::{Grain, OwnerKey, Shard};
pub use self::sql::{Row, Session, Tx, Value};

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("{0}")]
    Unavailable(String),
    #[error("the data is damaged: {0}")]
    Damaged(String),
}

pub type Stored<T> = Result<T, StoreError>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// A consistent snapshot, which holds up no writer.
    Read,
    /// One at a time, and durable once committed.
    Write,
}

/// Every call blocks.
pub trait Store: Send + Sync {
    /// Adds a row to the journal, and returns once it is durable. It never waits for a transaction.
    fn append(&self, row: &[u8]) -> Stored<()>;

    /// The bytes of journal rows that no transaction has taken yet.
    fn backlog_bytes(&self) -> u64;

    fn begin(&self, access: Access) -> Stored<Tx<'_>>;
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
