//! The ledger's error type.

use crate::model::receipt::KeyReused;
use crate::runtime::blocking_pool::PoolError;
use crate::runtime::panic::Panic;
use crate::runtime::supervisor::PeriodicTaskError;
use crate::store::StoreError;

/// Why the ledger did not read or record something.
#[derive(Clone, Debug, thiserror::Error)]
pub enum LedgerError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Pool(#[from] PoolError),
    #[error("the journal's writer has stopped")]
    Closed,
    #[error("the journal cannot be folded")]
    FoldFailing,
    #[error("too much is waiting to be written or folded")]
    Backlog,
    #[error(transparent)]
    KeyReused(#[from] KeyReused),
}

impl PeriodicTaskError for LedgerError {
    fn into_panic(self) -> Option<Panic> {
        match self {
            Self::Pool(PoolError::Panicked(panic)) => Some(panic),
            _ => None,
        }
    }
}
