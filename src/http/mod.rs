//! The HTTP server: connections, the layers around each request, and the routes.

mod body;
mod budget;
mod call;
mod ceiling;
pub mod client_address;
mod connection;
mod cors;
mod reply;
mod routes;
mod server;

use std::sync::Arc;

use tokio::net::TcpListener;
use tower::{Service, ServiceBuilder};

use self::budget::Budget;
use self::call::{Arrival, Call};
use self::ceiling::CeilingLayer;
use self::reply::Reply;
pub use self::server::listen;
use crate::model::refusal::Refusal;
use crate::sentry::Sentry;

/// Serves until `shutdown`, then finishes the requests in flight.
pub async fn serve(
    sentry: Arc<Sentry>,
    listener: TcpListener,
    shutdown: impl Future<Output = ()>,
) -> anyhow::Result<()> {
    let upkeep = sentry.start().await?;
    server::accept(listener, layers(Arc::clone(&sentry)), &sentry.config.limits, shutdown).await;
    upkeep.stop().await;
    Ok(())
}

/// What a request passes through, outermost first.
fn layers(
    sentry: Arc<Sentry>,
) -> impl Service<Arrival, Response = Reply, Error = Refusal, Future: Send> + Clone + Send {
    let budget = Budget::new(sentry.config.limits.max_bytes_in_flight);
    let (for_address, for_ceiling) = (Arc::clone(&sentry), Arc::clone(&sentry));
    ServiceBuilder::new()
        .map_response(cors::allow_any_origin)
        .map_result(|result: Result<Reply, Refusal>| {
            Ok(result.unwrap_or_else(|refusal| reply::refuse(&refusal)))
        })
        .map_request(move |arrival| Call::new(arrival, &for_address.config, budget.clone()))
        .layer(CeilingLayer::new(move |client| for_ceiling.ceiling.check(client)))
        .service_fn(move |call| routes::route(Arc::clone(&sentry), call))
}
