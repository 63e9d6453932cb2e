//! Why the directory was not changed.

use crate::auth::Denied;
use crate::ledger::LedgerError;
use crate::model::shape::ShapeError;
use crate::store::StoreError;

/// Why the directory was not changed.
#[derive(Debug, thiserror::Error)]
pub enum DirectoryError {
    #[error(transparent)]
    Shape(#[from] ShapeError),
    #[error("account not found")]
    NoAccount,
    #[error(transparent)]
    Denied(#[from] Denied),
    /// The request is well formed, and cannot be carried out as things stand. The value says why.
    #[error("{0}")]
    Conflict(String),
    #[error("the system gives no random bytes")]
    NoRandomness,
    #[error(transparent)]
    Ledger(#[from] LedgerError),
}

impl From<StoreError> for DirectoryError {
    fn from(error: StoreError) -> Self {
        Self::Ledger(error.into())
    }
}
