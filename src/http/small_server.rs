//! A server for a page or two, such as `/metrics` for a service that has no other routes.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use http::Request;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};

use super::common::metrics_reply;
use super::error::ApiError;
use super::listeners::{listen, listen_for_metrics};
use super::reply::{Reply, refusal};

const MAX_CONNECTIONS: usize = 32;
const CONNECTION_LIFETIME: Duration = Duration::from_secs(10);
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

type Page = dyn Fn(&str) -> Option<Reply> + Send + Sync;

/// A minimal HTTP server whose socket is bound. It answers nothing until [`Self::serve`] runs.
pub struct SmallServer {
    listener: TcpListener,
    pub address: SocketAddr,
}

/// Binds `address` immediately, and returns a future that serves the output of `render` at `/metrics`.
pub fn serve_metrics(
    address: SocketAddr,
    render: impl Fn() -> String + Send + Sync + 'static,
) -> Result<impl Future<Output = ()>> {
    let server = SmallServer::on(listen_for_metrics(address)?)?;
    tracing::info!("metrics at http://{}/metrics", server.address);
    Ok(server.serve(move |path| (path == "/metrics").then(|| metrics_reply(render()))))
}

impl SmallServer {
    pub fn bind(address: SocketAddr) -> Result<Self> {
        Self::on(listen("listen", address)?)
    }

    fn on(listener: TcpListener) -> Result<Self> {
        Ok(Self {
            address: listener.local_addr()?,
            listener,
        })
    }

    /// Answers each path with what `page` gives, or with a 404.
    pub async fn serve(self, page: impl Fn(&str) -> Option<Reply> + Send + Sync + 'static) {
        self.accept(Arc::new(page)).await;
    }

    /// Serving is kept apart from the type of `page`, so that hyper is compiled only once for it.
    async fn accept(self, page: Arc<Page>) {
        let permits = Arc::new(Semaphore::new(MAX_CONNECTIONS));
        while let Ok(permit) = Arc::clone(&permits).acquire_owned().await {
            let Ok((stream, _)) = self.listener.accept().await else {
                sleep(ACCEPT_RETRY).await;
                continue;
            };
            let page = Arc::clone(&page);
            let service = service_fn(move |request: Request<_>| {
                let reply =
                    page(request.uri().path()).unwrap_or_else(|| refusal(&ApiError::NoRoute));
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
    }
}
