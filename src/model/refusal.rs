//! Every way in which a request can be refused.

use std::borrow::Cow;
use std::time::Duration;

use super::event::{MAX_EVENTS, SkipReason};
use super::shape::ShapeError;

/// The message is the `Display` text. Clients match on those that the AdEx sentry also sends.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("{0}")]
    BadBody(#[from] ShapeError),
    #[error("{0}")]
    BadQuery(ShapeError),
    #[error("{0}")]
    BadRequest(Cow<'static, str>),
    #[error("{0}")]
    InvalidChannel(Cow<'static, str>),
    #[error("channel is expired")]
    Expired,
    #[error("channel is in withdraw period")]
    WithdrawPeriod,
    #[error("this route needs a token")]
    TokenRequired,
    #[error("invalid token: {0}")]
    InvalidToken(&'static str),
    #[error("{0}")]
    Unauthorized(&'static str),
    #[error("{0}")]
    Forbidden(&'static str),
    #[error("event submission restricted")]
    Restricted,
    #[error("no submission rule allows this request")]
    NoRule,
    #[error("this event is not paid for")]
    Filtered,
    #[error("this event needs {0}")]
    ProofRequired(&'static str),
    #[error("invalid proof: {0}")]
    ProofInvalid(&'static str),
    #[error("no such route")]
    NoRoute,
    #[error("channel not found")]
    NoChannel,
    #[error("{0} not found")]
    NotFound(&'static str),
    #[error("this route takes only {0}")]
    WrongMethod(&'static str),
    #[error("the request did not arrive in time")]
    Timeout,
    #[error("channel already exists")]
    ChannelExists,
    #[error("channel is exhausted")]
    Exhausted,
    #[error("the body is over the limit of {0} bytes")]
    TooLarge(usize),
    #[error("the body is over the limit of {MAX_EVENTS} events")]
    TooManyEvents,
    #[error("the only Content-Encoding that is read is gzip")]
    UnknownEncoding,
    #[error("this Idempotency-Key was used with another body")]
    KeyReused,
    #[error("rateLimit: only allows 1 event")]
    OneEventOnly,
    #[error("rateLimit: unauthenticated request")]
    UidRequired,
    #[error("rateLimit: too many requests")]
    RateLimited(Duration),
    #[error("too many requests from this address")]
    OverCeiling(Duration),
    /// With the reason for the skip, unless it was a control event.
    #[error("no event payout")]
    NoPayout(Option<SkipReason>),
    #[error("the store cannot be read or written right now")]
    StoreUnavailable,
    #[error("the sentry has no room for another rate-limit window")]
    WindowsFull,
    #[error("the server is overloaded")]
    Overloaded,
    #[error("{0} did not answer")]
    UpstreamDown(&'static str),
}

impl Refusal {
    pub fn status(&self) -> u16 {
        self.outcome().0
    }

    /// A stable name, for programs and for metrics.
    pub fn reason(&self) -> &'static str {
        self.outcome().1
    }

    /// What an event is counted under. A lone event's 469 is told by its cause, as in a batch.
    pub fn outcome_name(&self) -> &'static str {
        if let Self::NoPayout(Some(cause)) = self {
            cause.name()
        } else {
            self.reason()
        }
    }

    fn outcome(&self) -> (u16, &'static str) {
        match self {
            Self::BadBody(_) => (400, "invalid_body"),
            Self::BadQuery(_) => (400, "invalid_query"),
            Self::BadRequest(_) => (400, "bad_request"),
            Self::InvalidChannel(_) => (400, "invalid_channel"),
            Self::Expired => (400, "channel_expired"),
            Self::WithdrawPeriod => (400, "withdraw_period"),
            Self::TokenRequired => (401, "token_required"),
            Self::InvalidToken(_) => (401, "invalid_token"),
            Self::Unauthorized(_) => (401, "unauthorized"),
            Self::Forbidden(_) => (403, "forbidden"),
            Self::Restricted => (403, "restricted"),
            Self::NoRule => (403, "no_rule"),
            Self::Filtered => (403, "filtered"),
            Self::ProofRequired(_) => (403, "proof_required"),
            Self::ProofInvalid(_) => (403, "proof_invalid"),
            Self::NoRoute | Self::NotFound(_) => (404, "not_found"),
            Self::NoChannel => (404, "channel_not_found"),
            Self::WrongMethod(_) => (405, "method_not_allowed"),
            Self::Timeout => (408, "timeout"),
            Self::ChannelExists => (409, "channel_exists"),
            Self::Exhausted => (410, "channel_exhausted"),
            Self::TooLarge(_) | Self::TooManyEvents => (413, "too_large"),
            Self::UnknownEncoding => (415, "unsupported_encoding"),
            Self::KeyReused => (422, "idempotency_conflict"),
            Self::OneEventOnly => (429, "one_event_only"),
            Self::UidRequired => (429, "uid_required"),
            Self::RateLimited(_) => (429, "rate_limited"),
            Self::OverCeiling(_) => (429, "request_ceiling"),
            Self::NoPayout(_) => (469, "no_payout"),
            Self::StoreUnavailable => (503, "store_unavailable"),
            Self::WindowsFull => (503, "windows_full"),
            Self::Overloaded => (503, "overloaded"),
            Self::UpstreamDown(_) => (503, "upstream_unavailable"),
        }
    }

    /// Whole seconds, rounded up.
    pub fn retry_after_seconds(&self) -> Option<u128> {
        match self {
            Self::RateLimited(wait) | Self::OverCeiling(wait) => {
                Some(wait.as_millis().div_ceil(1_000).max(1))
            }
            _ => (self.status() == 503).then_some(1),
        }
    }
}
