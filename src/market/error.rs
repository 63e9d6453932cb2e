//! The market's error type, and its conversion to API errors.

use crate::auth::Denied;
use crate::formats::image::BadImage;
use crate::http::error::ApiError;
use crate::model::shape::ShapeError;
use crate::net::upstream::UpstreamDown;
use crate::runtime::blocking_pool::PoolError;
use crate::runtime::panic::Panic;
use crate::runtime::supervisor::PeriodicTaskError;
use crate::store::StoreError;

/// Why an operation of the market failed.
#[derive(Debug, thiserror::Error)]
pub enum MarketError {
    #[error(transparent)]
    Shape(#[from] ShapeError),
    #[error(transparent)]
    Denied(#[from] Denied),
    #[error(transparent)]
    BadImage(#[from] BadImage),
    /// Something does not exist. The value names the kind of thing that was looked for.
    #[error("{0} not found")]
    NotFound(&'static str),
    /// An admin added or removed too many of a site's categories. The value is the limit.
    #[error("at most {0} categories can be added, and as many removed")]
    TooManyCategories(usize),
    /// A campaign has as many ads as it may. The value is the limit.
    #[error("a campaign may have at most {0} ads: remove one first")]
    TooManyAds(usize),
    #[error("too many sites are being checked")]
    Busy,
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Pool(#[from] PoolError),
    #[error(transparent)]
    Upstream(#[from] UpstreamDown),
}

impl PeriodicTaskError for MarketError {
    fn into_panic(self) -> Option<Panic> {
        match self {
            Self::Pool(PoolError::Panicked(panic)) => Some(panic),
            _ => None,
        }
    }
}

impl From<MarketError> for ApiError {
    fn from(error: MarketError) -> Self {
        match error {
            MarketError::Shape(error) => error.into(),
            MarketError::Denied(error) => error.into(),
            MarketError::NotFound(kind) => Self::NotFound(kind),
            MarketError::TooManyCategories(_)
            | MarketError::TooManyAds(_)
            | MarketError::BadImage(_) => Self::BadRequest(error.to_string().into()),
            MarketError::Busy => Self::Overloaded,
            MarketError::Store(error) => error.into(),
            MarketError::Pool(error) => error.into(),
            MarketError::Upstream(error) => error.into(),
        }
    }
}
