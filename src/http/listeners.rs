//! A service's sockets.

use std::future::ready;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use futures_util::FutureExt;
use tokio::net::{TcpListener, TcpSocket};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::time::sleep;
use tokio_rustls::TlsAcceptor;

use super::common::{self, Service};
use super::connection::{Arrival, Handler};
use super::error::ApiError;
use super::layers::{self, Routes};
use super::reload;
use super::reply::refusal;
use super::server::accept;
use crate::config::Config;
use crate::net::certificate::Certificate;
use crate::runtime::supervisor::TaskDied;

const LISTEN_BACKLOG: u32 = 4_096;

/// A service's listening sockets. They are bound before anything is served, so that a port in use fails the startup.
pub struct Listeners {
    main: TcpListener,
    tls: Option<TlsAcceptor>,
    certificate: Option<Arc<Certificate>>,
    hangups: Signal,
    drain: Duration,
    metrics: Option<TcpListener>,
    pub url: String,
    pub address: SocketAddr,
    pub metrics_address: Option<SocketAddr>,
}

impl Listeners {
    /// Listens on `address`, which `setting` has given, and on the address for metrics if the settings have one.
    pub fn bind(setting: &str, address: SocketAddr, config: &Config) -> Result<Self> {
        let main = listen(setting, address)?;
        let certificate = config.tls.as_ref().map(Certificate::load).transpose()?;
        let tls = certificate
            .as_ref()
            .map(Certificate::acceptor)
            .transpose()?;
        let metrics = config.metrics_listen.map(listen_for_metrics).transpose()?;
        let scheme = if tls.is_some() { "https" } else { "http" };
        Ok(Self {
            url: format!("{scheme}://{}", main.local_addr()?),
            address: main.local_addr()?,
            metrics_address: metrics.as_ref().map(TcpListener::local_addr).transpose()?,
            main,
            tls,
            certificate,
            hangups: signal(SignalKind::hangup())?,
            drain: config.drain,
            metrics,
        })
    }

    /// Serves until `shutdown` resolves or a background task dies, and then finishes the requests in flight.
    pub async fn serve(
        self,
        service: &Arc<impl Service>,
        routes: impl Routes,
        shutdown: impl Future<Output = ()>,
        death: impl Future<Output = TaskDied>,
    ) -> Result<(), TaskDied> {
        let frontend = service.frontend();
        let mut outcome = Ok(());
        let drained = async {
            shutdown.await;
            frontend.is_draining.store(true, Relaxed);
            sleep(self.drain).await;
        };
        let end = async {
            tokio::select! {
                () = drained => {}
                death = death => outcome = Err(death),
                () = reload::on_hangups(self.hangups, self.certificate, frontend) => {}
            }
        };
        let end = end.shared();

        let handler = layers::handler(Arc::clone(frontend), routes);
        let main = accept(self.main, self.tls, handler, frontend, end.clone());
        let metrics = async move {
            if let Some(listener) = self.metrics {
                let handler = only_metrics(Arc::clone(service));
                accept(listener, None, handler, frontend, end).await;
            }
        };
        tokio::join!(main, metrics);
        outcome
    }
}

/// Serves `/metrics` to anyone, and nothing else.
fn only_metrics(service: Arc<impl Service>) -> Handler {
    Arc::new(move |arrival: Arrival| {
        let reply = match arrival.request.uri().path() {
            "/metrics" => common::metrics(&*service),
            _ => refusal(&ApiError::NoRoute),
        };
        Box::pin(ready(reply))
    })
}

pub(super) fn listen_for_metrics(address: SocketAddr) -> Result<TcpListener> {
    listen("metrics_listen", address).map_err(|error| {
        anyhow!("{error:#}; services that share their settings each need their own, as with --set metrics_listen=ADDRESS")
    })
}

/// Binds `address`. An error names `setting`, the setting that gave the address.
pub(super) fn listen(setting: &str, address: SocketAddr) -> Result<TcpListener> {
    let bind = || {
        let socket = if address.is_ipv4() {
            TcpSocket::new_v4()
        } else {
            TcpSocket::new_v6()
        }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(LISTEN_BACKLOG)
    };
    bind().with_context(|| format!("{setting}: cannot listen on {address}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::http::serve_metrics;

    #[tokio::test]
    async fn a_port_in_use_is_reported_under_its_own_setting() {
        let any_port = SocketAddr::from(([127, 0, 0, 1], 0));
        let holder = TcpListener::bind(any_port).await.unwrap();
        let taken = holder.local_addr().unwrap();
        let config = Config::from_toml(&format!("metrics_listen = '{taken}'")).unwrap();

        let error = Listeners::bind("market.listen", taken, &config)
            .err()
            .unwrap();
        assert_eq!(
            error.to_string(),
            format!("market.listen: cannot listen on {taken}")
        );

        let cause = std::net::TcpListener::bind(taken).unwrap_err();
        let expected = format!(
            "metrics_listen: cannot listen on {taken}: {cause}; services that share their settings each need their own, \
             as with --set metrics_listen=ADDRESS"
        );
        let error = Listeners::bind("listen", any_port, &config).err().unwrap();
        assert_eq!(error.to_string(), expected);
        let error = serve_metrics(taken, String::new).err().unwrap();
        assert_eq!(error.to_string(), expected);
    }
}
