//! How a call fails.

use std::fmt::Display;

use crate::model::reply::{RefusalBody, Validation};

/// The longest message that is kept of a refusal, which may come from a stranger.
const MAX_MESSAGE_CHARS: usize = 2_000;
/// The longest refusal that is parsed. Tollgate's are far shorter.
const MAX_REFUSAL_BYTES: usize = 16 << 10;
/// The reasons with which Tollgate answers 503 before it has changed anything.
const BUSY_REASONS: [&str; 4] = [
    "overloaded",
    "draining",
    "windows_full",
    "upstream_unavailable",
];

/// The result of a call.
pub(crate) type Result<T> = std::result::Result<T, Error>;

/// A call that did not succeed. Its text is for people, and may change.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub(super) kind: ErrorKind,
    pub(super) status: Option<u16>,
    pub(super) reason: Option<String>,
    pub(super) message: String,
    /// The field of the body or of the query that a refusal is about.
    pub(crate) field: Option<String>,
    /// Whether the reply was dropped for its length.
    pub(crate) is_reply_too_long: bool,
}

/// What is known of a request that did not succeed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The server answered that it did not carry out the request.
    Refused,
    /// The request never reached the server.
    NotReceived,
    /// The server may or may not have carried out the request.
    OutcomeUnknown,
    /// The server answered a read with something that cannot be used, such as a log that does not verify.
    BadReply,
}

impl Error {
    /// Returns what is known of the request.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Returns the HTTP status, if the server answered with an error.
    pub fn status(&self) -> Option<u16> {
        self.status
    }

    /// Returns the stable name that Tollgate gives the refusal, such as `channel_exhausted`. An AdEx sentry and a proxy
    /// give none.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// Whether the request was refused for having no token, as a closed network refuses nearly all such requests.
    pub(crate) fn needs_token(&self) -> bool {
        self.reason() == Some("token_required")
    }

    /// Whether the failure is transient, and is not a reply that would be too long again.
    pub(crate) fn may_pass(&self) -> bool {
        self.is_transient() && !self.is_reply_too_long
    }

    /// Whether the server was busy or did not answer, so that the same request may succeed later.
    pub(crate) fn is_transient(&self) -> bool {
        match self.kind {
            ErrorKind::NotReceived | ErrorKind::OutcomeUnknown => true,
            ErrorKind::BadReply => false,
            ErrorKind::Refused => {
                matches!(self.status, Some(408 | 503)) || self.reason() == Some("request_ceiling")
            }
        }
    }

    pub(crate) fn new(kind: ErrorKind, cause: impl Display) -> Self {
        Self {
            kind,
            status: None,
            reason: None,
            field: None,
            message: format!("{cause:#}"),
            is_reply_too_long: false,
        }
    }

    pub(super) fn bad_reply(cause: impl Display) -> Self {
        Self::new(ErrorKind::BadReply, cause)
    }

    /// Reads a reply whose status is no success. A 5xx may come after the work was done, or from a proxy that has lost
    /// the real reply.
    pub(super) fn of_reply(service: &str, status: u16, body: &[u8]) -> Self {
        let start = &body[..body.len().min(MAX_REFUSAL_BYTES)];
        let text = String::from_utf8_lossy(start);
        let (message, reason, validation) = match serde_json::from_slice::<RefusalBody>(start) {
            Ok(refusal) => (refusal.message, refusal.reason, refusal.validation),
            Err(_) => (format!("{:.200}", text.trim()), String::new(), None),
        };
        let is_refusal = status < 500 || BUSY_REASONS.contains(&reason.as_str());
        // The message goes to logs, where a line break could forge an entry.
        let message = message.replace(char::is_control, " ");
        Self {
            kind: if is_refusal {
                ErrorKind::Refused
            } else {
                ErrorKind::OutcomeUnknown
            },
            status: Some(status),
            field: validation.map(|Validation { keys: [field], .. }| field),
            reason: (!reason.is_empty()).then_some(reason),
            message: format!("the {service} answered {status}: {message:.MAX_MESSAGE_CHARS$}"),
            is_reply_too_long: false,
        }
    }
}

/// Returns `None` in place of a 404.
pub(crate) fn unless_absent<T>(answer: Result<T>) -> Result<Option<T>> {
    match answer {
        Err(error) if error.status == Some(404) => Ok(None),
        answer => answer.map(Some),
    }
}
