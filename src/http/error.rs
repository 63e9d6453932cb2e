//! The one place where errors are mapped to HTTP statuses, and to the `reason` codes that clients and metrics use.

use std::borrow::Cow;
use std::time::Duration;

use crate::accounts::DirectoryError;
use crate::admission::Rejection;
use crate::auth::{AuthError, Denied};
use crate::ledger::LedgerError;
use crate::model::batch::BatchError;
use crate::model::proof::ProofError;
use crate::model::receipt::KeyReused;
use crate::model::shape::ShapeError;
use crate::net::upstream::UpstreamDown;
use crate::pricing::NoPayout;
use crate::runtime::blocking_pool::PoolError;
use crate::runtime::panic::Panic;
use crate::runtime::room::Full;
use crate::store::StoreError;

/// Why a request is refused. The reply's message is the `Display` text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ApiError {
    #[error(transparent)]
    BadBody(#[from] ShapeError),
    #[error(transparent)]
    BadQuery(ShapeError),
    #[error("{0}")]
    BadRequest(Cow<'static, str>),
    #[error("{0}")]
    InvalidChannel(Cow<'static, str>),
    #[error("invalid token: {0}")]
    InvalidToken(&'static str),
    #[error(transparent)]
    Denied(#[from] Denied),
    #[error("no such route")]
    NoRoute,
    #[error("channel not found")]
    NoChannel,
    #[error("{0} not found")]
    NotFound(&'static str),
    /// The route does not take this method. The value lists the methods that it does take, as in an `Allow` header.
    #[error("this route takes only {0}")]
    WrongMethod(Cow<'static, str>),
    #[error("the request did not arrive in time")]
    Timeout,
    #[error("it is in use: {0}")]
    InUse(Cow<'static, str>),
    /// The request is well formed, and cannot be carried out as things stand.
    #[error("{0}")]
    Conflict(String),
    #[error("channel already exists")]
    ChannelExists,
    #[error("the sender's latest message does not have the root that this one follows")]
    StateMoved,
    #[error("the body is over the limit of {0} bytes")]
    TooLarge(usize),
    #[error("{}", BatchError::TooManyEvents)]
    TooManyEvents,
    #[error("the only Content-Encoding that is read is gzip")]
    UnknownEncoding,
    #[error(transparent)]
    KeyReused(#[from] KeyReused),
    /// The client is over the request ceiling. The value is the time until it may send again.
    #[error("too many requests from this address")]
    OverCeiling(Duration),
    #[error(transparent)]
    Rejected(#[from] Rejection),
    #[error(transparent)]
    NoPayout(#[from] NoPayout),
    #[error(
        "nothing is recorded while the campaign is held or the click's publisher is suspended: send the report again later"
    )]
    ConversionBarred,
    #[error("the server has a bug, which its log names")]
    Internal,
    #[error("the store cannot be read or written right now")]
    StoreUnavailable,
    #[error("the server is about to stop")]
    Draining,
    #[error("the server is overloaded")]
    Overloaded,
    /// A limit has been reached on a resource that is soon freed, so the client may retry.
    #[error("the server is overloaded: {0}")]
    Full(#[from] Full),
    /// A limit has been reached on something that persists, so retrying does not help.
    #[error(transparent)]
    OverLimit(Full),
    #[error(transparent)]
    UpstreamDown(#[from] UpstreamDown),
}

impl ApiError {
    pub fn status(&self) -> u16 {
        self.status_and_reason().0
    }

    /// Returns the error's stable `reason` code, for client programs and for metrics.
    pub fn reason(&self) -> &'static str {
        self.status_and_reason().1
    }

    /// Returns the outcome under which a refused event is counted. A single event that is refused with a 469 is counted
    /// under the reason why it was not paid, as it would be in a batch.
    pub fn outcome_name(&self) -> &'static str {
        match self {
            Self::NoPayout(NoPayout(Some(cause))) => cause.name(),
            _ => self.reason(),
        }
    }

    /// Returns the value of the `Retry-After` header, in seconds rounded up, if the error has one.
    pub fn retry_after_seconds(&self) -> Option<u128> {
        match self {
            Self::Rejected(Rejection::RateLimited(wait)) | Self::OverCeiling(wait) => {
                Some(wait.as_millis().div_ceil(1_000).max(1))
            }
            _ if self.status() == 503 => Some(1),
            _ => None,
        }
    }

    fn status_and_reason(&self) -> (u16, &'static str) {
        match self {
            Self::BadBody(_) => (400, "invalid_body"),
            Self::BadQuery(_) => (400, "invalid_query"),
            Self::BadRequest(_) => (400, "bad_request"),
            Self::InvalidChannel(_) => (400, "invalid_channel"),
            Self::Rejected(Rejection::Expired) => (400, "channel_expired"),
            Self::Rejected(Rejection::WithdrawPeriod) => (400, "withdraw_period"),
            Self::InvalidToken(_) => (401, "invalid_token"),
            Self::Denied(Denied::TokenRequired) => (401, "token_required"),
            Self::Denied(Denied::Unauthorized(_)) => (401, "unauthorized"),
            Self::Denied(Denied::Forbidden(_)) => (403, "forbidden"),
            Self::Rejected(Rejection::NotCreator) => (403, "forbidden"),
            Self::Rejected(Rejection::Restricted) => (403, "restricted"),
            Self::Rejected(Rejection::NoRule) => (403, "no_rule"),
            Self::Rejected(Rejection::TooManyEarners(_) | Rejection::TooManyUnpaidEarners(_)) => {
                (403, "too_many_earners")
            }
            Self::OverLimit(_) => (403, "over_limit"),
            Self::Rejected(Rejection::Filtered) => (403, "filtered"),
            Self::Rejected(Rejection::Proof(ProofError::Required(_))) => (403, "proof_required"),
            Self::Rejected(Rejection::Proof(ProofError::Invalid(_))) => (403, "proof_invalid"),
            Self::NoRoute | Self::NotFound(_) => (404, "not_found"),
            Self::NoChannel => (404, "channel_not_found"),
            Self::WrongMethod(_) => (405, "method_not_allowed"),
            Self::Timeout => (408, "timeout"),
            Self::ChannelExists => (409, "channel_exists"),
            Self::InUse(_) => (409, "in_use"),
            Self::Conflict(_) => (409, "conflict"),
            Self::Rejected(Rejection::Exhausted) => (410, "channel_exhausted"),
            Self::StateMoved => (412, "state_moved"),
            Self::TooLarge(_) | Self::TooManyEvents => (413, "too_large"),
            Self::UnknownEncoding => (415, "unsupported_encoding"),
            Self::KeyReused(_) => (422, "idempotency_conflict"),
            Self::Rejected(Rejection::OneEventOnly) => (429, "one_event_only"),
            Self::Rejected(Rejection::UidRequired) => (429, "uid_required"),
            Self::Rejected(Rejection::RateLimited(_)) => (429, "rate_limited"),
            Self::OverCeiling(_) => (429, "request_ceiling"),
            Self::NoPayout(_) | Self::ConversionBarred => (469, "no_payout"),
            Self::Internal => (500, "internal_error"),
            Self::Draining => (503, "draining"),
            Self::StoreUnavailable => (503, "store_unavailable"),
            Self::Rejected(Rejection::WindowsFull) => (503, "windows_full"),
            Self::Overloaded
            | Self::Full(_)
            | Self::Rejected(Rejection::Full(_) | Rejection::RepeatInFlight) => (503, "overloaded"),
            Self::UpstreamDown(_) => (503, "upstream_unavailable"),
            Self::Rejected(Rejection::Upstream(_)) => (503, "upstream_unavailable"),
        }
    }
}

impl From<BatchError> for ApiError {
    fn from(error: BatchError) -> Self {
        match error {
            BatchError::Shape(error) => Self::BadBody(error),
            BatchError::TooManyEvents => Self::TooManyEvents,
        }
    }
}

impl From<AuthError> for ApiError {
    fn from(error: AuthError) -> Self {
        match error {
            AuthError::InvalidToken(cause) => Self::InvalidToken(cause),
            AuthError::Upstream(error) => error.into(),
        }
    }
}

impl From<DirectoryError> for ApiError {
    fn from(error: DirectoryError) -> Self {
        match error {
            DirectoryError::Shape(error) => error.into(),
            DirectoryError::NoAccount => Self::NotFound("account"),
            DirectoryError::Denied(denied) => denied.into(),
            DirectoryError::Conflict(problem) => Self::Conflict(problem),
            DirectoryError::NoRandomness => Self::Overloaded,
            DirectoryError::Ledger(error) => error.into(),
        }
    }
}

impl From<LedgerError> for ApiError {
    fn from(error: LedgerError) -> Self {
        match error {
            LedgerError::Store(error) => error.into(),
            LedgerError::Pool(error) => error.into(),
            LedgerError::Closed | LedgerError::FoldFailing => Self::StoreUnavailable,
            LedgerError::Backlog => Self::Overloaded,
            LedgerError::KeyReused(error) => error.into(),
        }
    }
}

/// The cause of a store error belongs in the log, so it is not passed on to the client.
impl From<StoreError> for ApiError {
    fn from(_: StoreError) -> Self {
        Self::StoreUnavailable
    }
}

impl From<PoolError> for ApiError {
    fn from(error: PoolError) -> Self {
        match error {
            PoolError::Full => Self::Overloaded,
            PoolError::Panicked(panic) => panic.into(),
        }
    }
}

/// The panic's message has already been printed. It is not passed on to the client, because it may quote any data.
impl From<Panic> for ApiError {
    fn from(_: Panic) -> Self {
        Self::Internal
    }
}
