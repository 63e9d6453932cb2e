//! The store's error type.

/// A read or a write that failed.
#[derive(Clone, Debug, thiserror::Error)]
pub enum StoreError {
    /// Nothing was changed, and trying again later may work.
    #[error("{0}")]
    Unavailable(String),
    /// What is stored cannot be read.
    #[error("the data is damaged: {0}")]
    Damaged(String),
    /// The write may or may not have been committed.
    #[error("{0}")]
    Uncertain(String),
}

/// The result of a read or a write.
pub type Stored<T> = Result<T, StoreError>;

impl StoreError {
    /// Turns `Uncertain` into `Unavailable`. Use it for a step that cannot have committed anything.
    pub(super) fn certain(self) -> Self {
        match self {
            Self::Uncertain(cause) => Self::Unavailable(cause),
            other => other,
        }
    }
}
