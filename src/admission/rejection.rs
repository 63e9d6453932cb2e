//! Why events are not admitted.

use std::time::Duration;

use crate::model::proof::ProofError;
use crate::net::upstream::UpstreamDown;
use crate::runtime::room::Full;

/// Why a request's events may not be recorded. Clients match on the messages that the AdEx sentry
/// also sends, so those cannot change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Rejection {
    #[error("channel is expired")]
    Expired,
    #[error("channel is in withdraw period")]
    WithdrawPeriod,
    #[error("channel is exhausted")]
    Exhausted,
    #[error("only the channel's creator may send control events")]
    NotCreator,
    /// The visitor's country code is `XX`, or its referrer is on localhost.
    #[error("event submission restricted")]
    Restricted,
    #[error("no submission rule allows this request")]
    NoRule,
    #[error("rateLimit: only allows 1 event")]
    OneEventOnly,
    #[error("rateLimit: unauthenticated request")]
    UidRequired,
    #[error(transparent)]
    Proof(#[from] ProofError),
    #[error("this event is not paid for")]
    Filtered,
    /// A rate limit was reached. The value is the time until the request's windows are free.
    #[error("rateLimit: too many requests")]
    RateLimited(Duration),
    #[error("the sentry has no room for another rate-limit window: see limits.max_windows")]
    WindowsFull,
    #[error("another node is recording a request with this Idempotency-Key")]
    RepeatInFlight,
    /// The channel has no room for another earner. The value is `limits.max_earners`.
    #[error("the channel would have more than {0} earners: see limits.max_earners")]
    TooManyEarners(usize),
    /// The channel has no room for another earner who is paid nothing. The value is half of `limits.max_earners`.
    #[error(
        "events that pay nothing cannot take the channel past {0} earners, which is half of limits.max_earners"
    )]
    TooManyUnpaidEarners(usize),
    #[error(transparent)]
    Full(#[from] Full),
    /// Redis or the captcha provider is unavailable.
    #[error(transparent)]
    Upstream(#[from] UpstreamDown),
}
