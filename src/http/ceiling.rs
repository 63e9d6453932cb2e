//! The layer that turns a client away, before any work is done for it, once it is over its ceiling.

use std::future::{Ready, ready};
use std::task::{Context, Poll};

use futures_util::future::Either;
use tower::{Layer, Service};

use super::call::Call;
use crate::http::error::ApiError;
use crate::model::visitor::ClientAddress;

pub struct CeilingLayer<F>(F);

#[derive(Clone)]
pub struct UnderCeiling<F, S> {
    check: F,
    inner: S,
}

impl<F: Fn(ClientAddress) -> Result<(), ApiError>> CeilingLayer<F> {
    pub fn new(check: F) -> Self {
        Self(check)
    }
}

impl<F: Clone, S> Layer<S> for CeilingLayer<F> {
    type Service = UnderCeiling<F, S>;

    fn layer(&self, inner: S) -> Self::Service {
        UnderCeiling {
            check: self.0.clone(),
            inner,
        }
    }
}

impl<F, S> Service<Box<Call>> for UnderCeiling<F, S>
where
    F: Fn(ClientAddress) -> Result<(), ApiError>,
    S: Service<Box<Call>, Error = ApiError>,
{
    type Response = S::Response;
    type Error = ApiError;
    type Future = Either<S::Future, Ready<Result<S::Response, ApiError>>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), ApiError>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, call: Box<Call>) -> Self::Future {
        match (self.check)(call.client) {
            Ok(()) => Either::Left(self.inner.call(call)),
            Err(refusal) => Either::Right(ready(Err(refusal))),
        }
    }
}
