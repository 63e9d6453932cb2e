//! What a caller may do.

/// Why a caller may not do what it asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Denied {
    #[error("this route needs a token")]
    TokenRequired,
    /// The same as `Forbidden`, where the AdEx sentry calls it so.
    #[error("{0}")]
    Unauthorized(&'static str),
    #[error("{0}")]
    Forbidden(&'static str),
}
