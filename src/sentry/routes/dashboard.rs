//! The files for browsers, and the routes that the dashboard and `tollgate report` read.

use std::mem;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::response::{IntoResponse, Redirect};
use http::HeaderValue;
use http::header::{CONTENT_SECURITY_POLICY, REFERRER_POLICY};

use super::request::{
    WithParts, channel_for_earners, channel_of, commission_of_caller, time_range, time_zone,
    with_time_range,
};
use crate::analytics::earnings::{EarningsQuery, Grouping};
use crate::analytics::{Dimension, Scope, Span};
use crate::auth::Denied;
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Doc, Json, Reply, WithoutTurn, reply};
use crate::model::identity::Identity;
use crate::model::reply::{ChannelBalance, Details, Earnings, Overview};
use crate::model::time::UnixMs;
use crate::sentry::balance::channel_balance;
use crate::sentry::dashboard::{self, REPORTER};

/// The values of the `by` parameter of the earnings route. The first is the default.
const GROUPINGS: [(&str, Grouping); 9] = [
    ("publisher", Grouping::Name(Dimension::Publisher)),
    ("hostname", Grouping::Name(Dimension::Hostname)),
    ("country", Grouping::Name(Dimension::Country)),
    ("adUnit", Grouping::Name(Dimension::AdUnit)),
    ("adSlot", Grouping::Name(Dimension::AdSlot)),
    ("channel", Grouping::Name(Dimension::Campaign)),
    ("minute", Grouping::Time(Span::Minute)),
    ("hour", Grouping::Time(Span::Hour)),
    ("day", Grouping::Time(Span::Day)),
];

pub async fn file(WithoutTurn(call): WithoutTurn) -> Answer {
    let name = call.optional_param("name").unwrap_or("index.html");
    let asset = dashboard::file(name).ok_or(ApiError::NoRoute)?;
    let mut reply = reply::file(asset.content_type, asset.text, "no-cache");
    if name == "index.html" && call.path().contains("/ui/") {
        // The page's links are relative to `/ui`, so they must lose their `ui/` prefix when it is served under `/ui/`.
        *reply.body_mut() = asset.text.replace("\"ui/", "\"").into();
    }
    let headers = reply.headers_mut();
    let policy = HeaderValue::from_static(dashboard::CONTENT_SECURITY_POLICY);
    headers.insert(CONTENT_SECURITY_POLICY, policy);
    headers.insert(REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
    Ok(reply)
}

pub async fn reporter() -> Reply {
    reply::for_any_page(reply::file(
        REPORTER.content_type,
        REPORTER.text,
        "public, max-age=3600",
    ))
}

/// Redirects to the dashboard. The URL is relative, because a proxy may serve the sentry under a path prefix.
pub async fn root() -> Reply {
    Redirect::temporary("ui").into_response()
}

pub async fn overview(State(sentry): WithParts, call: Call) -> Answer<Json<Overview>> {
    let overview = sentry.summaries.overview(call.required_uid()?).await?;
    call.large_json(overview).await
}

pub async fn summary(State(sentry): WithParts, call: Call) -> Answer<Json<Details>> {
    let channel = channel_for_earners(&sentry, &call).await?;
    let uid = call.required_uid()?;
    if !sentry.summaries.may_show(&channel, uid).await? {
        return Err(Denied::Forbidden("you have not shown this campaign").into());
    }
    Ok(Json::new(&sentry.summaries.details(&channel, uid).await?))
}

pub async fn standing(State(sentry): WithParts, call: Call) -> Answer<Json<ChannelBalance>> {
    let channel = channel_of(&sentry, &call).await?;
    let uid = call.required_uid()?;
    let only = (!channel.is_overseen_by(uid, &sentry.frontend.admins)).then_some(uid);
    let earned = match only {
        Some(publisher) => sentry.analytics.earned_on(&channel, publisher).await?,
        None => channel.lock().spent(),
    };
    let evidence = sentry
        .messages
        .balance_messages(Arc::clone(&channel))
        .await?;
    let now = call.now();
    call.gathered_json(move || channel_balance(&channel.terms, &evidence, only, earned, now))
        .await
}

pub fn earnings_doc(summary: &'static str) -> Doc {
    with_time_range(Doc::new(summary))
        .texts(&["timezone", "publisher", "hostname", "country"])
        .integers(&["limit"])
        .choice("by", &GROUPINGS)
}

pub async fn earnings(State(sentry): WithParts, call: Call) -> Answer<Json<Earnings>> {
    let channel = channel_for_earners(&sentry, &call).await?;
    let uid = call.required_uid()?;
    let query = call.query();
    let mut scope = sentry.analytics.scope_on(&channel, uid);
    let mut filters = Vec::new();
    match (query.parsed::<Identity>("publisher")?, &mut scope) {
        (None, _) => {}
        // The query is scoped to the publisher rather than filtered, because its own rollups are kept by the minute.
        (Some(publisher), Scope::Channels(ids)) => {
            scope = Scope::Publisher(publisher, Some(mem::take(ids)))
        }
        (Some(publisher), _) => filters.push((Dimension::Publisher, publisher.to_string())),
    }
    for (name, dimension) in [
        ("hostname", Dimension::Hostname),
        ("country", Dimension::Country),
    ] {
        // An empty value selects the events whose hostname or country is unknown.
        filters.extend(
            query
                .all(name)
                .last()
                .map(|value| (dimension, value.to_owned())),
        );
    }
    let zone = time_zone(&call)?;
    let by = query.choice("by", &GROUPINGS)?.unwrap_or(GROUPINGS[0].1);
    let wanted = EarningsQuery {
        by,
        range: time_range(&query, &zone, Duration::MAX, call.now())?,
        zone: zone.clone(),
        limit: query.whole("limit")?.unwrap_or(usize::MAX),
        filters,
        tells_worth: channel.is_overseen_by(uid, &sentry.frontend.admins),
    };
    let mut rows = sentry.analytics.earnings(scope, wanted).await?;
    if let Some(directory) = call.directory() {
        let commission = commission_of_caller(&call).unwrap_or_default();
        for row in &mut rows {
            row.earned = commission.left_of(&row.earned);
            row.label = match by {
                Grouping::Name(Dimension::Publisher) => {
                    row.name.parse().ok().and_then(|id| directory.name_of(id))
                }
                Grouping::Name(Dimension::Campaign) => Some(channel.terms.spec.title.clone()),
                Grouping::Time(Span::Day) => UnixMs::from_iso(&row.name, &zone)
                    .map(|start| zone.to_datetime(start.timestamp()).date().to_string()),
                _ => None,
            };
        }
    }
    call.large_json(Earnings { rows }).await
}
