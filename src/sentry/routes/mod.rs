//! The sentry's table of routes.

mod analytics;
mod channels;
mod closed;
mod conversions;
mod dashboard;
mod drafts;
mod earnings;
mod events;
mod filters;
mod messages;
mod networks;
mod pixel;
mod request;
mod schemas;

use std::sync::Arc;

use axum::response::IntoResponse;
use http::Method;

use self::schemas::{
    EventsBody, ExplainBody, Feed, Filters, HeartbeatsBody, MessagesBody, NewChannel, RulesBody,
    WishesBody,
};
use super::channels::LiveChannel;
use super::parts::Parts;
use crate::http::Callers::{Advertisers, Anyone, Members, Overseers, Publishers};
use crate::http::error::ApiError;
use crate::http::path::{decode, segments};
use crate::http::{About, Answer, Call, Doc, RouteTable, Router, Routes};
use crate::model::caught_up::CaughtUp;
use crate::model::url::path_in_market;
use crate::runtime::metrics::RouteClass;

/// Returns the routes of every sentry. A closed network keeps each for its operator, unless it is open to others.
fn table(parts: &Parts) -> RouteTable<Parts> {
    let with_limit = |summary| Doc::new(summary).integers(&["limit"]);
    RouteTable::begin(parts)
        // Events and their log
        .post(
            "/channel/{id}/events",
            events::submit,
            Doc::new("Submit events")
                .body::<EventsBody>()
                .header("Idempotency-Key")
                .open_to(Anyone),
        )
        .get(
            "/channel/{id}/events-aggregates",
            events::aggregates,
            Doc::new("Read the log")
                .integers(&["after"])
                .open_to(Overseers),
        )
        .get(
            "/channel/{id}/unsealed",
            events::unsealed,
            Doc::new("What is not in the log yet").open_to(Overseers),
        )
        .get(
            "/channel/{id}/challenge",
            events::challenge,
            Doc::new("A proof-of-work challenge").open_to(Anyone),
        )
        .get(
            "/channel/{id}/uploads",
            events::uploads,
            Doc::new("The rows of files that were submitted")
                .integers(&["after"])
                .open_to(Advertisers),
        )
        .page("/channel/{id}/pixel.gif", pixel::pixel, Anyone)
        // Conversions
        .get(
            "/channel/{id}/conversions",
            conversions::report,
            conversions::report_doc(),
        )
        .post(
            "/channel/{id}/conversions",
            conversions::report,
            conversions::report_doc(),
        )
        .get(
            "/channel/{id}/postback",
            conversions::key,
            Doc::new("Read the key for conversions").open_to(Advertisers),
        )
        .post(
            "/channel/{id}/postback",
            conversions::replace_key,
            Doc::new("Replace the key for conversions").open_to(Advertisers),
        )
        // Channels
        .post(
            "/channel",
            channels::register,
            Doc::new("Register a channel")
                .body::<NewChannel>()
                .open_to(Advertisers),
        )
        .post(
            "/channel/validate",
            channels::validate,
            Doc::new("Check a channel")
                .body::<NewChannel>()
                .open_to(Advertisers),
        )
        .get(
            "/channel/list",
            channels::list,
            Doc::new("List channels")
                .texts(&["validator"])
                .integers(&["validUntil", "page"])
                .open_to(Advertisers),
        )
        .get(
            "/channel/{id}/status",
            channels::status,
            Doc::new("Read a channel").open_to(Overseers),
        )
        .post(
            "/channel/{id}/catch-up",
            channels::catch_up,
            Doc::new("Raise the spend after a restore, as the worker").body::<CaughtUp>(),
        )
        .get(
            "/progress",
            channels::progress,
            Doc::new("The spend and the counts of every channel, or of one").texts(&["channel"]),
        )
        .get(
            "/cfg",
            channels::public_limits,
            Doc::new("Public limits").open_to(Members),
        )
        .post(
            "/drafts/channel",
            drafts::channel,
            Doc::new("Draft a channel from its creator's wishes")
                .body::<WishesBody>()
                .open_to(Advertisers),
        )
        .post(
            "/drafts/rules",
            drafts::rules,
            Doc::new("Draft a pause, a resumption, or new countries or sites")
                .body::<RulesBody>()
                .open_to(Advertisers),
        )
        // Validators' messages
        .get(
            "/channel/{id}/validator-messages",
            messages::list,
            with_limit("The latest messages").open_to(Overseers),
        )
        .post(
            "/channel/{id}/validator-messages",
            messages::post,
            Doc::new("Post messages, as a validator")
                .body::<MessagesBody>()
                .open_to(Overseers),
        )
        .get(
            "/channel/{id}/validator-messages/{from}",
            messages::list,
            with_limit("The latest messages of one validator").open_to(Overseers),
        )
        .get(
            "/channel/{id}/validator-messages/{from}/{types}",
            messages::list,
            with_limit("The latest messages of one validator, of the types joined by +")
                .open_to(Overseers),
        )
        .get(
            "/channel/{id}/last-approved",
            messages::last_approved,
            Doc::new("The state that both validators signed")
                .flag("withHeartbeat")
                .open_to(Overseers),
        )
        .get(
            "/channel/{id}/claims/{earner}",
            messages::claim,
            Doc::new("What an earner can withdraw, with its proof").open_to(Overseers),
        )
        .get(
            "/marks",
            messages::marks,
            Doc::new("Which of a validator's channels have changed")
                .integers(&["validUntil"])
                .open_to(Overseers),
        )
        .post(
            "/heartbeats",
            messages::post_heartbeats,
            Doc::new("Post heartbeats for many channels, as their validator")
                .body::<HeartbeatsBody>()
                .open_to(Overseers),
        )
        .get(
            "/heartbeats",
            messages::last_heartbeats,
            Doc::new("The time of a validator's latest heartbeat on each channel")
                .open_to(Overseers),
        )
        // Filters
        .get(
            "/channel/{id}/filters",
            filters::get,
            Doc::new("Read a channel's filters").open_to(Advertisers),
        )
        .put(
            "/channel/{id}/filters",
            filters::set,
            Doc::new("Set a channel's filters")
                .body::<Filters>()
                .open_to(Advertisers),
        )
        .get(
            "/filters",
            filters::get,
            Doc::new("Read the operator's filters"),
        )
        .put(
            "/filters",
            filters::set,
            Doc::new("Set the operator's filters").body::<Filters>(),
        )
        .get(
            "/networks",
            networks::list,
            Doc::new("The named lists of networks").open_to(Advertisers),
        )
        .put(
            "/networks/{name}",
            networks::set,
            Doc::new("Set a named list").body::<Feed>(),
        )
        .delete(
            "/networks/{name}",
            networks::remove,
            Doc::new("Remove a named list"),
        )
        .get(
            "/channel/{id}/outcomes",
            filters::outcomes,
            filters::outcomes_doc("What became of submissions").open_to(Members),
        )
        .post(
            "/channel/{id}/explain",
            filters::explain,
            Doc::new("Try an event, recording nothing")
                .body::<ExplainBody>()
                .open_to(Advertisers),
        )
        // Analytics
        .get(
            "/analytics",
            analytics::public,
            analytics::v4_doc("Totals of all channels over time"),
        )
        .get(
            "/analytics/{id}",
            analytics::for_creator,
            analytics::v4_doc("A channel over time, for its creator").open_to(Advertisers),
        )
        .get(
            "/analytics/for-publisher",
            analytics::for_publisher,
            analytics::v4_doc("The caller's earnings over time").open_to(Publishers),
        )
        .get(
            "/analytics/for-publisher/{id}",
            analytics::for_publisher,
            analytics::v4_doc("The caller's earnings over time, on one channel")
                .open_to(Publishers),
        )
        .get(
            "/analytics/for-advertiser",
            analytics::for_advertiser,
            analytics::v4_doc("The caller's channels over time").open_to(Advertisers),
        )
        .get(
            "/analytics/for-admin",
            analytics::for_admin,
            analytics::v4_doc("Any channels over time").texts(&["channels", "earner"]),
        )
        .get(
            "/analytics/advanced",
            analytics::advanced,
            Doc::new("The caller's rankings")
                .texts(&["eventType"])
                .open_to(Advertisers),
        )
        .get(
            "/v5/analytics",
            analytics::v5_public,
            analytics::v5_doc("Totals of all channels, segmented"),
        )
        .get(
            "/v5/analytics/for-publisher",
            analytics::v5_for_publisher,
            analytics::v5_doc("The caller's earnings, segmented").open_to(Publishers),
        )
        .get(
            "/v5/analytics/for-advertiser",
            analytics::v5_for_advertiser,
            analytics::v5_doc("The caller's channels, segmented").open_to(Advertisers),
        )
        .get(
            "/v5/analytics/for-admin",
            analytics::v5_for_admin,
            analytics::v5_doc("All channels, segmented"),
        )
        // The dashboard, and the script for pages
        .get(
            "/overview",
            dashboard::overview,
            Doc::new("The caller's channels and earnings").open_to(Members),
        )
        .get(
            "/channel/{id}/summary",
            dashboard::summary,
            Doc::new("A channel's state, spend and last log link").open_to(Members),
        )
        .get(
            "/channel/{id}/standing",
            dashboard::standing,
            Doc::new("What is earned, signed and claimable").open_to(Overseers),
        )
        .get(
            "/channel/{id}/earnings",
            earnings::of_channel,
            earnings::doc("Exact earnings").open_to(Members),
        )
        .page("/", dashboard::root, Anyone)
        .page("/ui", dashboard::file, Anyone)
        .page("/ui/{name}", dashboard::file, Anyone)
        .page("/ui/{folder}/{name}", dashboard::file, Anyone)
        .page("/tollgate.js", dashboard::reporter, Anyone)
}

/// The table's router, behind a fast path for events.
pub struct SentryRoutes {
    parts: Arc<Parts>,
    router: Router,
}

impl SentryRoutes {
    pub fn new(parts: &Arc<Parts>) -> Self {
        let mut table = table(parts);
        if parts.frontend.directory.is_some() {
            table = closed::add_routes(table);
        }
        let about = About {
            title: "Tollgate",
            description: env!("CARGO_PKG_DESCRIPTION"),
            root: None,
        };
        Self {
            parts: Arc::clone(parts),
            router: table.finish(&about, parts),
        }
    }

    /// Returns the channel of a request that submits events, if the path has its usual spelling and the channel is in
    /// memory.
    fn usual_submission(&self, call: &Call) -> Option<Arc<LiveChannel>> {
        if call.method() != Method::POST {
            return None;
        }
        let id = call
            .path()
            .strip_prefix("/channel/")?
            .strip_suffix("/events")?;
        self.parts.channels.get(id)
    }

    async fn answer_by_table(&self, call: &Call) -> Answer {
        if let Some(market) = self.parts.market.get()
            && let Some(path) = path_in_market(call.path())
        {
            return market.router.answer_at(path, call.clone()).await;
        }
        let channel_id = match segments(call.path())[..] {
            ["channel", "list" | "validate"] => None,
            ["channel", id, ..] => Some(decode(id)),
            _ => None,
        };
        let answer = self.router.answer(call).await;
        // If the path is under a channel that does not exist, report that rather than an unknown route or method.
        if let Some(id) = channel_id
            && matches!(answer, Err(ApiError::NoRoute | ApiError::WrongMethod(_)))
        {
            self.parts.channels.find(&id).await?;
        }
        answer
    }
}

impl Routes for SentryRoutes {
    async fn answer(&self, call: &Call) -> Answer {
        let Some(channel) = self.usual_submission(call) else {
            // The future is boxed so that the future of an event request stays small.
            return Box::pin(self.answer_by_table(call)).await;
        };
        let reply = events::submit_to(&self.parts, &channel, call).await?;
        Ok(reply.into_response())
    }

    fn class_of(&self, call: &Call) -> RouteClass {
        if call.method() == Method::POST && call.path().ends_with("/events") {
            return RouteClass::Submission;
        }
        RouteClass::Other
    }
}
