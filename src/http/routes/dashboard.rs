//! The dashboard's files, and the routes that it and `tollgate report` read.

use std::sync::Arc;
use std::time::Duration;

use http::HeaderValue;
use http::header::{CONTENT_SECURITY_POLICY, REFERRER_POLICY};
use schemars::JsonSchema;
use serde::Serialize;

use super::Answer;
use super::analytics::{time_range, time_zone};
use crate::analytics::earnings::{EarningsQuery, EarningsRow, Grouping};
use crate::analytics::{Dimension, Span};
use crate::http::call::Call;
use crate::http::error::ApiError;
use crate::http::reply;
use crate::sentry::dashboard;
use crate::sentry::{LiveChannel, Sentry};

pub const GROUPINGS: [(&str, Grouping); 8] = [
    ("publisher", Grouping::Name(Dimension::Publisher)),
    ("hostname", Grouping::Name(Dimension::Hostname)),
    ("country", Grouping::Name(Dimension::Country)),
    ("adUnit", Grouping::Name(Dimension::AdUnit)),
    ("adSlot", Grouping::Name(Dimension::AdSlot)),
    ("minute", Grouping::Time(Span::Minute)),
    ("hour", Grouping::Time(Span::Hour)),
    ("day", Grouping::Time(Span::Day)),
];

#[derive(Serialize, JsonSchema)]
pub struct Earnings {
    rows: Vec<EarningsRow>,
}

pub fn file(name: &str) -> Answer {
    let mut reply = reply::asset(&dashboard::file(name).ok_or(ApiError::NoRoute)?, "no-cache");
    reply.headers_mut().insert(
        CONTENT_SECURITY_POLICY,
        HeaderValue::from_static(dashboard::CONTENT_SECURITY_POLICY),
    );
    reply
        .headers_mut()
        .insert(REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
    Ok(reply)
}

pub async fn overview(sentry: &Arc<Sentry>, call: &Call) -> Answer {
    call.large_reply(
        sentry,
        sentry.summaries.overview(call.required_uid()?).await?,
    )
    .await
}

pub async fn summary(sentry: &Sentry, call: &Call, live: &LiveChannel) -> Answer {
    Ok(reply::json(
        &sentry.summaries.details(live, call.required_uid()?).await?,
    ))
}

pub async fn earnings(sentry: &Arc<Sentry>, call: &Call, live: &LiveChannel) -> Answer {
    let uid = call.required_uid()?;
    let query = call.query();
    let zone = time_zone(&query)?;
    let wanted = EarningsQuery {
        by: query.choice("by", &GROUPINGS)?.unwrap_or(GROUPINGS[0].1),
        range: time_range(&query, &zone, Duration::MAX, sentry.frontend.clock.now())?,
        zone,
        limit: query.whole("limit")?.unwrap_or(usize::MAX),
    };
    call.large_reply(
        sentry,
        Earnings {
            rows: sentry
                .analytics
                .earnings(sentry.analytics.scope_on(live, uid), wanted)
                .await?,
        },
    )
    .await
}
