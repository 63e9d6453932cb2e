//! `/metrics` for a service that has no other routes.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use http::Request;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};

use super::common::metrics_reply;
use super::error::ApiError;
use super::listeners::listen;
use super::reply::refusal;

const MAX_CONNECTIONS: usize = 32;
const CONNECTION_LIFETIME: Duration = Duration::from_secs(10);
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

/// Listens now, and returns the future that serves what `render` gives.
pub fn serve_metrics(
    address: SocketAddr,
    render: impl Fn() -> String + Send + Sync + 'static,
) -> Result<impl Future<Output = ()>> {
    let listener = listen(address)?;
    tracing::info!("metrics at http://{}/metrics", listener.local_addr()?);
    let render = Arc::new(render);
    let permits = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    Ok(async move {
        while let Ok(permit) = Arc::clone(&permits).acquire_owned().await {
            let Ok((stream, _)) = listener.accept().await else {
                sleep(ACCEPT_RETRY).await;
                continue;
            };
            let render = Arc::clone(&render);
            let service = service_fn(move |request: Request<_>| {
                let reply = match request.uri().path() {
                    "/metrics" => metrics_reply(render()),
                    _ => refusal(&ApiError::NoRoute),
                };
                async { Ok::<_, Infallible>(reply) }
            });
            let connection = http1::Builder::new()
                .keep_alive(false)
                .serve_connection(TokioIo::new(stream), service);
            tokio::spawn(async move {
                let _ = timeout(CONNECTION_LIFETIME, connection).await;
                drop(permit);
            });
        }
    })
}
