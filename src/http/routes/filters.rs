//! Filters, outcomes, explanations and challenges.

use std::sync::Arc;

use http::header::CACHE_CONTROL;
use http::{HeaderValue, Method};
use jiff::tz::TimeZone;

use super::Answer;
use super::analytics::time_range;
use crate::admission::filters::MAX_DOCUMENT_BYTES;
use crate::analytics::outcomes::OutcomeQuery;
use crate::http::call::Call;
use crate::http::query::Query;
use crate::http::reply;
use crate::model::time::DAY;
use crate::sentry::{LiveChannel, SMALL_BODY_BYTES, Sentry};

const GROUPINGS: [&str; 3] = ["hour", "publisher", "subId"];

/// A channel's filters, or with `None` the operator's.
pub async fn document(
    sentry: &Arc<Sentry>,
    call: &mut Call,
    live: Option<Arc<LiveChannel>>,
) -> Answer {
    sentry.check_may_filter(live.as_deref(), call.uid)?;
    if call.request.method() != Method::PUT {
        return Ok(reply::json_bytes(sentry.filters_json(live.as_deref())));
    }
    let body = call.body(sentry, MAX_DOCUMENT_BYTES).await?;
    sentry.set_filters(live, body).await?;
    Ok(reply::success())
}

pub async fn outcomes(sentry: &Arc<Sentry>, call: &Call, live: &LiveChannel) -> Answer {
    let uid = call.required_uid()?;
    let query = call.query();
    let mut groups: Vec<&str> = query
        .all("groupBy")
        .flat_map(|list| list.split([',', ' ']))
        .collect();
    if groups.is_empty() {
        groups = GROUPINGS.into();
    }
    if !groups
        .iter()
        .all(|group| GROUPINGS.contains(group) || *group == "outcome")
    {
        return Err(Query::error(
            "groupBy",
            "must list some of hour, publisher, subId and outcome",
        ));
    }
    let [by_hour, by_publisher, by_sub_id] = GROUPINGS.map(|name| groups.contains(&name));
    let range = time_range(&query, &TimeZone::UTC, 7 * DAY, sentry.clock.now())?;
    let publisher = query.parsed("publisher")?;
    let sub_id = query.text("subId").map(str::to_owned);
    let wanted = OutcomeQuery {
        range,
        by_hour,
        by_publisher,
        by_sub_id,
        publisher,
        sub_id,
    };
    call.large_reply(sentry, sentry.outcomes(live, uid, wanted).await?)
        .await
}

pub async fn explain(sentry: &Arc<Sentry>, call: &mut Call, live: Arc<LiveChannel>) -> Answer {
    sentry.check_may_filter(Some(&live), call.uid)?;
    let body = call.body(sentry, SMALL_BODY_BYTES).await?;
    let own = Arc::clone(sentry);
    Ok(reply::json(
        &sentry
            .heavy_work
            .run(move || own.explain(&live, &body))
            .await??,
    ))
}

pub fn challenge(sentry: &Sentry, call: &Call, live: &LiveChannel) -> Answer {
    let mut reply =
        reply::json(&sentry.challenge(live, &call.visitor(&sentry.config, &sentry.geo))?);
    reply
        .headers_mut()
        .insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    Ok(reply)
}
