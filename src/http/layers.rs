//! The middleware that every request passes through: CORS, the request ceiling, authentication and metrics.

use std::sync::Arc;
use std::time::Instant;

use http::Method;

use super::call::Call;
use super::connection::{Arrival, Handler};
use super::cors;
use super::error::ApiError;
use super::frontend::Frontend;
use super::reply::{Answer, Reply, refusal};
use super::table::Router;
use crate::model::party::Party;
use crate::runtime::metrics::RouteClass;

/// A service's routes. A [`Router`] is the usual kind, and a service may put a fast path before
/// one.
pub trait Routes: Send + Sync + 'static {
    fn answer(&self, call: Box<Call>) -> impl Future<Output = Answer> + Send;

    /// Returns the class that selects the latency histogram for a request.
    fn class_of(&self, _call: &Call) -> RouteClass {
        RouteClass::Other
    }
}

impl Routes for Router {
    async fn answer(&self, call: Box<Call>) -> Answer {
        Router::answer(self, *call).await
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
        let layers = Arc::clone(&layers);
        Box::pin(async move {
            let origin = cors::origin_with_credentials(&arrival.request);
            cors::allow_origin(layers.reply_to(arrival).await, origin)
        })
    })
}

impl<R: Routes> Layers<R> {
    async fn reply_to(&self, arrival: Arrival) -> Reply {
        let (head, body) = arrival.request.into_parts();
        // The call is boxed because each nested future would otherwise hold a copy of it.
        let call = Box::new(Call::new(head, body.clone(), arrival.peer, &self.frontend));
        let client = call.client();
        let answer = match self.frontend.ceiling.check(client) {
            Ok(()) => {
                let began = Instant::now();
                let class = self.routes.class_of(&call);
                let answer = self.answer(call).await;
                self.frontend.metrics.time_request(class, began.elapsed());
                answer
            }
            Err(error) => Err(error),
        };
        let reply = answer.unwrap_or_else(|error| self.refuse(&error));

        // An unread body forces the connection to close, so a small one is drained to keep it open.
        if !body.is_finished() {
            Box::pin(body.drain(self.frontend.buffer(Party::Stranger(client.key)))).await;
        }
        reply
    }

    async fn answer(&self, mut call: Box<Call>) -> Answer {
        if call.method() == Method::OPTIONS {
            return Ok(cors::preflight(call.headers()));
        }
        call.authenticate().await?;
        self.routes.answer(call).await
    }

    fn refuse(&self, error: &ApiError) -> Reply {
        self.frontend.metrics.count_refusal(error.reason());
        refusal(error)
    }
}
