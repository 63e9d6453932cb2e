//! The market's routes.

mod campaigns;
mod inventory;

use std::borrow::Cow;
use std::sync::Arc;

use http::Method;

use super::call::Call;
use super::path::{allow, decode, segments};
use super::routes::service;
use super::{Answer, App, reply};
use crate::config::Config;
use crate::http::error::ApiError;
use crate::http::request_ceiling::Ceiling;
use crate::market::Market;
use crate::market::inventory::{Slot, Unit};
use crate::runtime::heavy_work::HeavyWork;
use crate::runtime::metrics::Metrics;

impl App for Market {
    fn config(&self) -> &Config {
        &self.config
    }

    fn ceiling(&self) -> &Ceiling {
        &self.frontend.ceiling
    }

    fn metrics(&self) -> &Metrics {
        &self.frontend.metrics
    }

    fn heavy_work(&self) -> &HeavyWork {
        &self.frontend.heavy_work
    }

    fn route(self: &Arc<Self>, call: &mut Call) -> impl Future<Output = Answer> + Send {
        route(self, call)
    }
}

async fn route(market: &Arc<Market>, call: &mut Call) -> Answer {
    call.uid = match call.token() {
        Some(token) => Some(
            market
                .frontend
                .authenticator
                .uid_of(&token, market.frontend.clock.now())
                .await?,
        ),
        None => None,
    };
    let uri = call.request.uri().clone();
    let method = call.request.method().clone();
    let decoded: Vec<Cow<'_, str>> = segments(uri.path()).into_iter().map(decode).collect();
    let path: Vec<&str> = decoded.iter().map(|segment| &**segment).collect();
    let only = |allowed| allow(&method, allowed);
    let get = only("GET, HEAD");
    let get_or_post = only("GET, HEAD, POST");
    let get_or_put = only("GET, HEAD, PUT");
    match path.as_slice() {
        ["units-for-slot", slot] => {
            campaigns::units_for_slot(market, get.map(|()| call)?, slot).await
        }
        ["campaigns"] => campaigns::list(market, get.map(|()| call)?).await,
        ["campaigns", id] => campaigns::balances(market, get.map(|()| call)?, id).await,
        ["validators"] => campaigns::validators(market, get.map(|()| call)?).await,
        ["units"] if method == Method::POST => inventory::create::<Unit>(market, call).await,
        ["slots"] if method == Method::POST => inventory::create::<Slot>(market, call).await,
        ["units"] => inventory::list::<Unit>(market, get_or_post.map(|()| call)?).await,
        ["slots"] => inventory::list::<Slot>(market, get_or_post.map(|()| call)?).await,
        ["slots", "verify-website"] => {
            inventory::verify_website(market, only("POST").map(|()| call)?).await
        }
        ["units", id] if method == Method::PUT => inventory::change::<Unit>(market, call, id).await,
        ["slots", id] if method == Method::PUT => inventory::change::<Slot>(market, call, id).await,
        ["units", id] => get_or_put.and_then(|()| inventory::unit(market, id)),
        ["slots", id] => get_or_put.and_then(|()| inventory::slot(market, id)),
        ["healthz"] => get.and_then(|()| service::health()),
        ["readyz"] => get.and_then(|()| {
            market
                .catalog
                .is_current()
                .then(reply::success)
                .ok_or(ApiError::StoreUnavailable)
        }),
        ["identity"] => get.and_then(|()| {
            service::identity(&market.frontend.identity, &market.frontend.public_key)
        }),
        ["metrics"] if market.frontend.admins.contains(call.required_uid()?) => {
            get.map(|()| reply::metrics(render_metrics(market)))
        }
        ["metrics"] => Err(ApiError::Denied(crate::auth::Denied::Forbidden(
            "metrics are for admins",
        ))),
        _ => Err(ApiError::NoRoute),
    }
}

pub fn render_metrics(market: &Market) -> String {
    market
        .frontend
        .metrics
        .ready
        .set(market.catalog.is_current().into());
    market.frontend.metrics.render()
}
