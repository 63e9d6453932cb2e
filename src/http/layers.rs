//! The middleware that every request passes through: CORS, the request ceiling, authentication and metrics.

use std::sync::Arc;
use std::time::Instant;

use http::Method;
use http::header::AUTHORIZATION;

use super::call::Call;
use super::connection::{Arrival, Handler};
use super::cors;
use super::error::ApiError;
use super::frontend::Frontend;
use super::reply::{Answer, Reply, recycle, refusal};
use super::table::Router;
use crate::runtime::metrics::RouteClass;

/// A service's routes. A [`Router`] is the usual kind, and a service may put a fast path before
/// one.
pub trait Routes: Send + Sync + 'static {
    fn answer(&self, call: &Call) -> impl Future<Output = Answer> + Send;

    /// Returns the class that selects the latency histogram for a request.
    fn class_of(&self, _call: &Call) -> RouteClass {
        RouteClass::Other
    }
}

impl Routes for Router {
    async fn answer(&self, call: &Call) -> Answer {
        self.answer_at(call.path(), call.clone()).await
    }
}

struct Layers<R> {
    frontend: Arc<Frontend>,
    routes: R,
}

/// Wraps a service's routes in the middleware, and returns the handler for its connections.
pub fn handler(frontend: Arc<Frontend>, routes: impl Routes) -> Handler {
    let layers = Arc::new(Layers { frontend, routes });
    Arc::new(move |arrival: Arrival| {
        // The future takes kilobytes. Allocating first lets the compiler build it in place, where `Box::pin` copies it.
        let place = Box::new_uninit();
        let reply = Box::write(place, Arc::clone(&layers).reply_to(arrival));
        Box::into_pin(reply as Box<dyn Future<Output = Reply> + Send>)
    })
}

impl<R: Routes> Layers<R> {
    async fn reply_to(self: Arc<Self>, arrival: Arrival) -> Reply {
        let origin = cors::origin_with_credentials(&arrival.request);
        let mut call = Call::new(arrival, &self.frontend);
        let answer = match self.frontend.ceiling.check(call.client()) {
            Ok(()) => {
                let began = Instant::now();
                let answer = self.answer(&mut call).await;
                let class = self.routes.class_of(&call);
                self.frontend.metrics.time_request(class, began.elapsed());
                answer
            }
            Err(error) => Err(error),
        };
        let reply = answer.unwrap_or_else(|error| self.refuse(&error));
        call.drain().await;
        recycle(call.take_headers());
        cors::allow_origin(reply, origin)
    }

    async fn answer(&self, call: &mut Call) -> Answer {
        if call.method() == Method::OPTIONS {
            return Ok(cors::preflight(call.headers()));
        }
        if call.headers().contains_key(AUTHORIZATION) {
            // The future is boxed so that the future of an anonymous request stays small.
            Box::pin(call.authenticate()).await?;
        }
        self.routes.answer(call).await
    }

    fn refuse(&self, error: &ApiError) -> Reply {
        self.frontend.metrics.count_refusal(error.reason());
        refusal(error)
    }
}
