//! Every route, and the token check that comes before them all.

pub(super) mod analytics;
pub(super) mod channels;
pub(super) mod dashboard;
pub(super) mod events;
mod filters;
pub(super) mod messages;
pub(super) mod service;

use std::borrow::Cow;
use std::sync::Arc;

use http::Method;

use super::call::Call;
use super::path::{allow, decode, segments};
use super::{Answer, App, openapi, reply};
use crate::config::Config;
use crate::http::error::ApiError;
use crate::http::request_ceiling::Ceiling;
use crate::runtime::heavy_work::HeavyWork;
use crate::runtime::metrics::Metrics;
use crate::sentry::Sentry;
use crate::sentry::dashboard::REPORTER;

impl App for Sentry {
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

async fn route(sentry: &Arc<Sentry>, call: &mut Call) -> Answer {
    call.uid = match call.token() {
        Some(token) => Some(
            Box::pin(
                sentry
                    .frontend
                    .authenticator
                    .uid_of(&token, sentry.frontend.clock.now()),
            )
            .await?,
        ),
        None => None,
    };
    let uri = call.request.uri().clone();
    let live = match segments(uri.path()).as_slice() {
        ["channel", id, "events"] if call.request.method() == Method::POST => {
            sentry.channels.find(&decode(id)).await?
        }
        // Boxed, so that the future of an event stays small.
        _ => return Box::pin(other_route(sentry, call, uri.path())).await,
    };
    events::submit(sentry, call, live).await
}

async fn other_route(sentry: &Arc<Sentry>, call: &mut Call, path: &str) -> Answer {
    let decoded: Vec<Cow<'_, str>> = segments(path).into_iter().map(decode).collect();
    let path: Vec<&str> = decoded.iter().map(|segment| &**segment).collect();
    let method = call.request.method().clone();
    let only = |allowed| allow(&method, allowed);
    let get = only("GET, HEAD");
    let post = only("POST");
    match path.as_slice() {
        ["healthz"] => get.and_then(|()| service::health()),
        ["readyz"] => get.and_then(|()| service::readiness(sentry)),
        ["identity"] => get.and_then(|()| {
            service::identity(&sentry.frontend.identity, &sentry.frontend.public_key)
        }),
        ["cfg"] => get.and_then(|()| service::public_limits(sentry)),
        ["analytics", rest @ ..] => analytics::v4(sentry, get.map(|()| call)?, rest).await,
        ["v5", "analytics", rest @ ..] => analytics::v5(sentry, get.map(|()| call)?, rest).await,
        ["tollgate.js"] => get.map(|()| reply::asset(&REPORTER, "public, max-age=3600")),
        ["filters"] => {
            filters::document(sentry, only("GET, HEAD, PUT").map(|()| call)?, None).await
        }
        ["metrics"] => get.and_then(|()| service::metrics(sentry, call)),
        ["openapi.json"] => get.map(|()| reply::json_bytes(openapi::DOCUMENT.clone())),
        ["ui"] => get.and_then(|()| dashboard::file("index.html")),
        ["ui", name] => get.and_then(|()| dashboard::file(name)),
        ["overview"] => dashboard::overview(sentry, get.map(|()| call)?).await,
        ["channel"] => channels::register(sentry, post.map(|()| call)?).await,
        ["channel", "validate"] => channels::validate(sentry, post.map(|()| call)?).await,
        ["channel", "list"] => channels::list(sentry, get.map(|()| call)?).await,
        ["channel", id, rest @ ..] => {
            let live = sentry.channels.find(id).await?;
            match rest {
                ["events"] => events::submit(sentry, post.map(|()| call)?, live).await,
                ["events-aggregates"] => {
                    events::aggregates(sentry, get.map(|()| call)?, live).await
                }
                ["status"] => get.and_then(|()| channels::status(live)),
                ["filters"] => {
                    filters::document(sentry, only("GET, HEAD, PUT").map(|()| call)?, Some(live))
                        .await
                }
                ["outcomes"] => filters::outcomes(sentry, get.map(|()| call)?, &live).await,
                ["explain"] => filters::explain(sentry, post.map(|()| call)?, live).await,
                ["challenge"] => get.and_then(|()| filters::challenge(sentry, call, &live)),
                ["summary"] => dashboard::summary(sentry, get.map(|()| call)?, &live).await,
                ["earnings"] => dashboard::earnings(sentry, get.map(|()| call)?, &live).await,
                ["last-approved"] => {
                    messages::last_approved(sentry, get.map(|()| call)?, live).await
                }
                ["validator-messages"] if post.is_ok() => messages::post(sentry, call, live).await,
                ["validator-messages", filters @ ..] if filters.len() <= 2 => {
                    messages::list(sentry, get.map(|()| call)?, live, filters).await
                }
                _ => Err(ApiError::NoRoute),
            }
        }
        _ => Err(ApiError::NoRoute),
    }
}
