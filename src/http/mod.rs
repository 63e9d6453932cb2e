//! The HTTP server: connections, the layers around each request, and the routes of both services.

mod activity;
mod body;
mod budget;
mod call;
mod ceiling;
pub mod client_address;
mod connection;
mod cors;
pub mod error;
pub mod frontend;
mod market;
mod openapi;
mod path;
pub mod query;
mod reply;
pub mod request_ceiling;
mod routes;
mod server;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use futures_util::FutureExt;
use http::Method;
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;
use tower::{Service, ServiceBuilder};

use self::budget::Budget;
use self::call::{Arrival, Call};
use self::ceiling::CeilingLayer;
use self::reply::Reply;
use crate::config::Config;
use crate::http::error::ApiError;
use crate::http::request_ceiling::Ceiling;
use crate::market::Market;
use crate::runtime::heavy_work::HeavyWork;
use crate::runtime::metrics::Metrics;
use crate::sentry::Sentry;

type Answer = Result<Reply, ApiError>;

trait Handler:
    Service<Arrival, Response = Reply, Error = ApiError, Future: Send> + Clone + Send + 'static
{
}

impl<S: Service<Arrival, Response = Reply, Error = ApiError, Future: Send> + Clone + Send + 'static>
    Handler for S
{
}

/// A service, as the layers see it.
pub trait App: Send + Sync + 'static {
    fn config(&self) -> &Config;
    fn ceiling(&self) -> &Ceiling;
    fn metrics(&self) -> &Metrics;
    fn heavy_work(&self) -> &HeavyWork;
    fn route(self: &Arc<Self>, call: &mut Call) -> impl Future<Output = Answer> + Send;
}

/// The sockets, bound before anything is served so that a taken port stops the start.
pub struct Listeners {
    main: TcpListener,
    tls: Option<TlsAcceptor>,
    metrics: Option<TcpListener>,
    pub url: String,
    pub metrics_address: Option<SocketAddr>,
}

impl Listeners {
    pub fn bind(address: SocketAddr, config: &Config) -> Result<Self> {
        let main = server::listen(address)?;
        let tls = config
            .tls
            .as_ref()
            .map(crate::net::tls::acceptor)
            .transpose()?;
        let metrics = config.metrics_listen.map(server::listen).transpose()?;
        let url = format!(
            "{}://{}",
            if tls.is_some() { "https" } else { "http" },
            main.local_addr()?
        );
        Ok(Self {
            metrics_address: metrics.as_ref().map(TcpListener::local_addr).transpose()?,
            main,
            tls,
            metrics,
            url,
        })
    }
}

/// Serves until `shutdown`, then finishes the requests in flight.
pub async fn serve_sentry(
    sentry: Arc<Sentry>,
    listeners: Listeners,
    shutdown: impl Future<Output = ()>,
) -> Result<()> {
    let mut tasks =
        crate::sentry::tasks::Tasks::start(&sentry, sentry.config.log.seal_interval).await?;
    let own = Arc::clone(&sentry);
    let mut outcome = Ok(());
    let until = async {
        tokio::select! { () = shutdown => {}, death = tasks.first_death() => outcome = Err(death) }
    };
    serve(
        sentry,
        listeners,
        move || routes::service::render_metrics(&own),
        until,
    )
    .await;
    Ok(outcome.and(tasks.stop().await)?)
}

pub async fn serve_market(
    market: Arc<Market>,
    listeners: Listeners,
    shutdown: impl Future<Output = ()>,
) -> Result<()> {
    let mut tasks = market.start();
    let own = Arc::clone(&market);
    let mut outcome = Ok(());
    let until = async {
        tokio::select! { () = shutdown => {}, death = tasks.first_death() => outcome = Err(death) }
    };
    serve(
        market,
        listeners,
        move || market::render_metrics(&own),
        until,
    )
    .await;
    Ok(outcome?)
}

async fn serve(
    app: Arc<impl App>,
    listeners: Listeners,
    metrics: impl Fn() -> String + Clone + Send + 'static,
    shutdown: impl Future<Output = ()>,
) {
    let limits = &app.config().limits;
    let shutdown = shutdown.shared();
    let only_metrics = tower::service_fn(move |arrival: Arrival| {
        let is_asked = arrival.request.uri().path() == "/metrics";
        std::future::ready(Ok(if is_asked {
            reply::metrics(metrics())
        } else {
            reply::refuse(&ApiError::NoRoute)
        }))
    });
    let open_metrics = listeners
        .metrics
        .map(|listener| server::accept(listener, None, only_metrics, limits, shutdown.clone()));
    let main = server::accept(
        listeners.main,
        listeners.tls,
        layers(Arc::clone(&app)),
        limits,
        shutdown,
    );
    tokio::join!(main, futures_util::future::OptionFuture::from(open_metrics));
}

/// What a request passes through, outermost first.
fn layers(app: Arc<impl App>) -> impl Handler {
    let budget = Budget::new(app.config().limits.max_bytes_in_flight);
    let [for_refusals, for_address, for_ceiling] = [(); 3].map(|()| Arc::clone(&app));
    ServiceBuilder::new()
        .map_response(cors::allow_any_origin)
        .map_result(move |answer: Answer| Ok(reply_to(answer, for_refusals.metrics())))
        .map_request(move |arrival| Call::new(arrival, for_address.config(), budget.clone()))
        .layer(CeilingLayer::new(move |client| {
            for_ceiling.ceiling().check(client)
        }))
        .service_fn(move |call| answer(Arc::clone(&app), call))
}

async fn answer(app: Arc<impl App>, mut call: Box<Call>) -> Answer {
    let began = Instant::now();
    let is_submission =
        call.request.method() == Method::POST && call.request.uri().path().ends_with("/events");
    let answer = match *call.request.method() {
        Method::OPTIONS => Ok(cors::preflight(call.request.headers())),
        _ => app.route(&mut call).await,
    };
    app.metrics().time_request(is_submission, began.elapsed());
    if call.is_finished() {
        answer
    } else {
        Ok(Box::pin(call.finish(reply_to(answer, app.metrics()))).await)
    }
}

fn reply_to(answer: Answer, metrics: &Metrics) -> Reply {
    answer.unwrap_or_else(|refusal| {
        metrics.count_refusal(refusal.reason());
        reply::refuse(&refusal)
    })
}
