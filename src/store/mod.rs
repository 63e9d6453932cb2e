//! The boundary between the ledger and its database.
//!
//! A backend gives a journal and SQL transactions. The queries are written once, a file per table, as
//! methods of [`Tx`].

mod aggregates;
mod channels;
pub mod codec;
mod copy;
mod expiring;
mod filters;
pub mod folder;
mod market;
mod messages;
mod meta;
pub mod postgres;
mod pruning;
mod rollups;
mod sql;
pub mod sqlite;
mod tallies;

use std::path::Path;
use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};

pub use self::channels::{ChannelNo, ChannelState, StoredChannel};
use self::folder::DataFolder;
pub use self::market::MarketRecord;
use self::postgres::{Postgres, Sharing};
pub use self::pruning::Rows;
pub use self::rollups::{Grain, OwnerKey, Shard};
pub use self::sql::{Row, Session, Tx, Value};
use self::sqlite::Sqlite;
use crate::config::Config;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("{0}")]
    Unavailable(String),
    #[error("the data is damaged: {0}")]
    Damaged(String),
    /// The write may or may not have been committed.
    #[error("{0}")]
    Uncertain(String),
}

impl StoreError {
    /// For a step that could not have committed anything.
    fn certain(self) -> Self {
        if let Self::Uncertain(cause) = self {
            Self::Unavailable(cause)
        } else {
            self
        }
    }
}

/// As many as the ledger has threads that read.
const READERS: usize = 4;

/// The cluster's database if there is one, and else the files in `folder`.
pub fn open(config: &Config, folder: &Path, sharing: Sharing) -> anyhow::Result<Arc<dyn Store>> {
    Ok(match &config.cluster {
        Some(cluster) => Arc::new(Postgres::open(cluster, sharing)?),
        None => Arc::new(Sqlite::open(DataFolder::lock(folder)?)?),
    })
}

fn free_reader<T>(readers: &[Mutex<T>; READERS]) -> MutexGuard<'_, T> {
    readers
        .iter()
        .find_map(Mutex::try_lock)
        .unwrap_or_else(|| readers[0].lock())
}

pub type Stored<T> = Result<T, StoreError>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// A consistent snapshot, which holds up no writer.
    Read,
    /// One at a time, and durable once committed.
    Write,
    /// For a shared store only: appends to the journal, beside any other transaction.
    Append,
}

/// Every call blocks.
pub trait Store: Send + Sync {
    /// Adds a row to the journal, and returns once it is durable. It never waits for a transaction.
    fn append(&self, row: &[u8]) -> Stored<()>;

    /// The bytes of journal rows that no transaction has taken yet.
    fn backlog_bytes(&self) -> u64;

    /// Whether other processes write to it too.
    fn is_shared(&self) -> bool {
        false
    }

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
