//! The sentry's error types, and their conversion to API errors.

use std::borrow::Cow;

use crate::admission::Rejection;
use crate::auth::Denied;
use crate::http::error::ApiError;
use crate::ledger::LedgerError;
use crate::model::shape::ShapeError;
use crate::net::upstream::UpstreamDown;
use crate::pricing::NoPayout;
use crate::runtime::panic::Panic;
use crate::runtime::room::Full;

/// Why events were not recorded.
#[derive(Debug, thiserror::Error)]
pub enum IngestError {
    #[error(transparent)]
    Rejected(#[from] Rejection),
    #[error(transparent)]
    NoPayout(#[from] NoPayout),
    #[error(transparent)]
    Ledger(#[from] LedgerError),
}

/// The error of any sentry operation other than recording events.
#[derive(Debug, thiserror::Error)]
pub enum SentryError {
    #[error(transparent)]
    Shape(#[from] ShapeError),
    #[error(transparent)]
    Denied(#[from] Denied),
    #[error("channel not found")]
    NoChannel,
    #[error("list not found")]
    NoNetwork,
    /// A named list cannot be removed because a filter document refers to it. The text says which document.
    #[error("{0}")]
    InUse(String),
    #[error("channel already exists")]
    ChannelExists,
    #[error("the sender's latest message has a different state root")]
    StateMoved,
    /// The channel is well formed, but this sentry will not serve it.
    #[error("{0}")]
    InvalidChannel(Cow<'static, str>),
    #[error(transparent)]
    Ledger(#[from] LedgerError),
    #[error(transparent)]
    Upstream(#[from] UpstreamDown),
    #[error(transparent)]
    Panicked(#[from] Panic),
    #[error(transparent)]
    OverLimit(#[from] Full),
}

impl From<IngestError> for ApiError {
    fn from(error: IngestError) -> Self {
        match error {
            IngestError::Rejected(error) => error.into(),
            IngestError::NoPayout(error) => error.into(),
            IngestError::Ledger(error) => error.into(),
        }
    }
}

impl From<SentryError> for ApiError {
    fn from(error: SentryError) -> Self {
        match error {
            SentryError::Shape(error) => error.into(),
            SentryError::OverLimit(full) => Self::OverLimit(full),
            SentryError::Denied(error) => error.into(),
            SentryError::StateMoved => Self::StateMoved,
            SentryError::NoChannel => Self::NoChannel,
            SentryError::NoNetwork => Self::NotFound("list"),
            SentryError::InUse(user) => Self::InUse(user.into()),
            SentryError::ChannelExists => Self::ChannelExists,
            SentryError::InvalidChannel(message) => Self::InvalidChannel(message),
            SentryError::Ledger(error) => error.into(),
            SentryError::Upstream(error) => error.into(),
            SentryError::Panicked(error) => error.into(),
        }
    }
}
