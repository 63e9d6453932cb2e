//! The files for browsers, and the routes that the dashboard and `tollgate report` read.

use std::sync::Arc;

use axum::extract::State;
use axum::response::{IntoResponse, Redirect};
use http::HeaderValue;
use http::header::{CONTENT_SECURITY_POLICY, REFERRER_POLICY};

use super::request::{WithParts, channel_for_earners, channel_of, commissions_of_caller};
use crate::auth::Denied;
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Json, Reply, WithoutTurn, reply};
use crate::model::reply::{ChannelBalance, Details, Overview};
use crate::sentry::balance::channel_balance;
use crate::sentry::dashboard::{self, REPORTER};

pub async fn file(WithoutTurn(call): WithoutTurn) -> Answer {
    let name = call.optional_param("name").unwrap_or("index.html");
    let path = match call.optional_param("folder") {
        Some(folder) => format!("{folder}/{name}"),
        None => name.to_owned(),
    };
    let asset = dashboard::file(&path).ok_or(ApiError::NoRoute)?;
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
    let commissions = commissions_of_caller(&sentry, &call).await?;
    let overview = sentry
        .summaries
        .overview(call.required_uid()?, commissions)
        .await?;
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
