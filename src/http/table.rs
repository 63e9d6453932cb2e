//! A service's table of routes, from which both its router and its `/openapi.json` come.

use std::sync::Arc;

use aide::axum::routing::ApiMethodRouter;
use aide::axum::{ApiRouter, routing};
use aide::operation::OperationHandler;
use aide::{OperationInput, OperationOutput};
use axum::body::Body;
use axum::extract::{FromRequestParts, RawPathParams};
use axum::handler::Handler;
use axum::middleware::from_fn_with_state;
use axum::response::IntoResponse;
use bytes::Bytes;
use http::header::ALLOW;
use http::request::Parts;
use http::{Method, Request, StatusCode};
use tower::ServiceExt;

use super::call::{Call, WithoutTurn};
use super::common::{self, Service};
use super::door::{self, Callers};
use super::error::ApiError;
use super::openapi::{About, Doc, begin_document, empty_document};
use super::path::normalise;
use super::reply::{Answer, Reply, json_reply, to_json};
use crate::runtime::panic::detached;
use crate::runtime::scheduler::Work;

/// The routes of a service `S`. A handler takes `State<Arc<S>>` and a [`Call`].
pub struct RouteTable<S> {
    router: ApiRouter<Arc<S>>,
    is_closed: bool,
}

/// Finds and runs the handler for a request.
pub struct Router(axum::Router);

/// A service that another one serves under a path of its own, and that shares its [`Frontend`](super::frontend::Frontend).
pub struct Mounted {
    pub service: Arc<dyn Service>,
    pub router: Router,
}

macro_rules! method {
    ($name:ident, $with_doc:ident) => {
        #[doc = concat!("Adds a documented `", stringify!($name), "` route.")]
        pub fn $name<H, I, O, T>(self, path: &str, handler: H, doc: Doc) -> Self
        where
            H: Handler<T, Arc<S>> + OperationHandler<I, O>,
            I: OperationInput,
            O: OperationOutput,
            T: 'static,
        {
            let callers = doc.callers;
            let route = routing::$with_doc(handler, |operation| doc.apply(path, operation));
            self.add(path, route, callers)
        }
    };
}

impl<S: Service> RouteTable<S> {
    /// Starts an empty table. It must be finished on this thread before another table is started on the same thread.
    pub fn begin(service: &S) -> Self {
        begin_document();
        Self {
            router: ApiRouter::new(),
            is_closed: service.frontend().directory.is_some(),
        }
    }

    method!(get, get_with);
    method!(post, post_with);
    method!(put, put_with);
    method!(delete, delete_with);

    /// Adds a `get` route whose reply is not JSON, and so is not in the document.
    pub fn page<H: Handler<T, Arc<S>>, T: 'static>(
        self,
        path: &str,
        handler: H,
        callers: Callers,
    ) -> Self {
        self.add(path, axum::routing::get(handler).into(), callers)
    }

    fn add(mut self, path: &str, mut route: ApiMethodRouter<Arc<S>>, callers: Callers) -> Self {
        if self.is_closed {
            route = route.route_layer(from_fn_with_state(callers, door::guard));
        }
        self.router = self.router.api_route(path, route);
        self
    }

    /// Adds the routes that every service has, and `/openapi.json`.
    pub fn finish(self, about: &About, service: &Arc<S>) -> Router {
        let table = self
            .get(
                "/identity",
                common::identity::<S>,
                Doc::new("The service's id and public key").open_to(Callers::Anyone),
            )
            .get(
                "/healthz",
                common::health,
                Doc::new("Whether the service is running").open_to(Callers::Anyone),
            )
            .get(
                "/readyz",
                common::readiness::<S>,
                Doc::new("Whether the service is ready for requests").open_to(Callers::Anyone),
            )
            .page(
                "/metrics",
                common::metrics_for_admins::<S>,
                Callers::Operator,
            );
        let mut document = empty_document(about);
        let router = table.router.finish_api(&mut document);
        if let Some(paths) = &mut document.paths {
            // A page has a path, and no operation.
            paths.paths.retain(|_, item| {
                item.as_item()
                    .is_some_and(|item| item.iter().next().is_some())
            });
        }
        let document = Bytes::from(to_json(&document));
        let router = router
            .route(
                "/openapi.json",
                axum::routing::get(async || json_reply(document)),
            )
            .fallback(async || ApiError::NoRoute);
        Router(router.with_state(Arc::clone(service)))
    }
}

impl Router {
    /// Answers a request whose path, from the service's root, is `path`.
    pub async fn answer_at(&self, path: &str, call: Call) -> Answer {
        // The router needs only the method and the path. The handler gets the rest from the call.
        let mut request = Request::new(Body::empty());
        *request.method_mut() = call.method().clone();
        *request.uri_mut() = normalise(path).parse().map_err(|_| ApiError::NoRoute)?;
        let scheduler = Arc::clone(&call.frontend().scheduler);
        let party = call.party();
        request.extensions_mut().insert(call);

        // The handler runs detached, to completion. Otherwise a client could hang up to release its turn while its work
        // goes on.
        let handler = scheduler.on_behalf_of(party, self.0.clone().oneshot(request));
        let Ok(mut reply) = detached(handler).await?;
        if let Some(error) = reply.extensions_mut().remove::<ApiError>() {
            return Err(error);
        }
        if reply.status() == StatusCode::METHOD_NOT_ALLOWED {
            let allowed = reply.headers().get(ALLOW).and_then(|all| all.to_str().ok());
            let allowed = allowed.unwrap_or_default().replace(',', ", ");
            return Err(ApiError::WrongMethod(allowed.into()));
        }
        Ok(reply)
    }
}

/// Passes the error out of axum unchanged, in a response extension, so that it is counted and serialised in the same
/// place as all other errors.
impl IntoResponse for ApiError {
    fn into_response(self) -> Reply {
        let mut carrier = Reply::default();
        carrier.extensions_mut().insert(self);
        carrier
    }
}

impl<S: Send + Sync> FromRequestParts<S> for Call {
    type Rejection = ApiError;

    async fn from_request_parts(head: &mut Parts, state: &S) -> Result<Self, ApiError> {
        let WithoutTurn(call) = WithoutTurn::from_request_parts(head, state).await?;
        // A request with a body takes its turn in `Call::body`.
        if !matches!(*call.method(), Method::POST | Method::PUT) {
            call.take_turn(Work::Query).await?;
        }
        Ok(call)
    }
}

impl<S: Send + Sync> FromRequestParts<S> for WithoutTurn {
    type Rejection = ApiError;

    async fn from_request_parts(head: &mut Parts, state: &S) -> Result<Self, ApiError> {
        // The call is missing only if a handler extracts it twice.
        let mut call: Call = head.extensions.remove().ok_or(ApiError::Internal)?;
        let params = RawPathParams::from_request_parts(head, state)
            .await
            .map_err(|_| ApiError::NoRoute)?;
        let owned = |(name, value): (&str, &str)| (name.to_owned(), value.to_owned());
        call.set_params(params.iter().map(owned).collect());
        Ok(Self(call))
    }
}

impl OperationInput for Call {}

impl OperationInput for WithoutTurn {}
