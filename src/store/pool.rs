//! Running transactions from async code.

use std::sync::Arc;

use super::backend::{Access, Store};
use super::error::StoreError;
use super::sql::Tx;
use crate::runtime::blocking_pool::{BlockingPool, PoolError};

/// Threads that run one kind of transaction on a store.
pub struct TxPool {
    store: Arc<dyn Store>,
    access: Access,
    threads: BlockingPool,
}

impl TxPool {
    pub fn new(store: &Arc<dyn Store>, access: Access, threads: BlockingPool) -> Self {
        Self {
            store: Arc::clone(store),
            access,
            threads,
        }
    }

    /// Runs `work` as one transaction, which is committed unless it fails. Once queued, it runs
    /// even if the caller stops waiting.
    pub async fn transact<T, E>(
        &self,
        work: impl FnOnce(&mut Tx<'_>) -> Result<T, E> + Send + 'static,
    ) -> Result<T, E>
    where
        T: Send + 'static,
        E: From<StoreError> + From<PoolError> + Send + 'static,
    {
        let access = self.access;
        self.run(move |store| store.transact(access, work)).await?
    }

    /// Runs `work` on one of the threads with the store itself, for a caller that needs more than a
    /// single transaction.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&dyn Store) -> T + Send + 'static,
    ) -> Result<T, PoolError> {
        let store = Arc::clone(&self.store);
        self.threads.run(move || work(&*store)).await
    }
}
