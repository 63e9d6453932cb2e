//! The routes that every service has.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use axum::extract::State;
use axum::response::IntoResponse;
use http::header::CONTENT_TYPE;

use super::call::Call;
use super::error::ApiError;
use super::frontend::Frontend;
use super::reply::{Answer, Json, Reply, Success};
use crate::auth::Denied;
use crate::model::reply::ServiceIdentity;
use crate::runtime::room::Usage;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// The interface that the HTTP server needs from a service, such as the sentry or the market.
pub trait Service: Send + Sync + 'static {
    fn frontend(&self) -> &Arc<Frontend>;

    /// Whether the service's store works well enough for the service to be sent requests.
    fn is_ready(&self) -> bool;

    /// Updates the service's own gauges. It is called just before the metrics are rendered.
    fn update_gauges(&self) {}

    /// Returns the current usage of the limits that are specific to this service.
    fn limits(&self) -> Vec<Usage> {
        Vec::new()
    }
}

pub async fn identity<S: Service>(State(service): State<Arc<S>>) -> Answer<Json<ServiceIdentity>> {
    let frontend = service.frontend();
    Ok(Json::new(&ServiceIdentity {
        identity: frontend.identity.clone(),
        public_key: hex::encode(frontend.public_key),
        network_url: frontend.network_url().cloned(),
    }))
}

pub async fn health() -> Answer<Json<Success>> {
    Ok(Json::success())
}

pub async fn readiness<S: Service>(State(service): State<Arc<S>>) -> Answer<Json<Success>> {
    if service.frontend().is_draining.load(Relaxed) {
        return Err(ApiError::Draining);
    }
    if !is_ready(&*service) {
        return Err(ApiError::StoreUnavailable);
    }
    Ok(Json::success())
}

pub async fn metrics_for_admins<S: Service>(State(service): State<Arc<S>>, call: Call) -> Answer {
    if !service.frontend().admins.contains(call.required_uid()?) {
        return Err(Denied::Forbidden("metrics are for admins").into());
    }
    Ok(metrics(&*service))
}

pub fn metrics(service: &impl Service) -> Reply {
    let frontend = service.frontend();
    frontend.metrics.ready.set(is_ready(service).into());
    service.update_gauges();
    let mut limits = service.limits();
    limits.extend([frontend.budget.usage(), frontend.connections.usage()]);
    frontend.metrics.show_limits(limits);
    metrics_reply(frontend.metrics.render())
}

pub fn metrics_reply(text: String) -> Reply {
    ([(CONTENT_TYPE, OPEN_METRICS)], text).into_response()
}

fn is_ready(service: &impl Service) -> bool {
    let frontend = service.frontend();
    frontend.liveness.is_alive() && !frontend.is_draining.load(Relaxed) && service.is_ready()
}
