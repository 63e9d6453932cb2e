//! Filters, outcomes, explanations and challenges.

use std::sync::Arc;

use http::header::CACHE_CONTROL;
use http::{HeaderValue, Method};
use jiff::tz::TimeZone;

use super::Answer;
use super::analytics::time_range;
use crate::admission::filters::MAX_DOCUMENT_BYTES;
use crate::analytics::outcomes::OutcomeQuery;
use crate::auth::Denied;
use crate::http::call::Call;
use crate::http::error::ApiError;
use crate::http::query::Query;
use crate::http::reply;
use crate::model::time::DAY;
use crate::sentry::filters::FilterSlot;
use crate::sentry::{LiveChannel, SMALL_BODY_BYTES, Sentry};

const GROUPINGS: [&str; 3] = ["hour", "publisher", "subId"];

/// A channel's filters, or with `None` the operator's.
pub async fn document(
    sentry: &Arc<Sentry>,
    call: &mut Call,
    live: Option<Arc<LiveChannel>>,
) -> Answer {
    let slot = managed_slot(sentry, live.as_deref(), call)?;
    if call.request.method() != Method::PUT {
        return Ok(reply::json_bytes(slot.json()));
    }
    let body = call.body(sentry, MAX_DOCUMENT_BYTES).await?;
    sentry.filter_writer.set(slot, body).await?;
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
    let range = time_range(&query, &TimeZone::UTC, 7 * DAY, sentry.frontend.clock.now())?;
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
    call.large_reply(
        sentry,
        sentry
            .outcomes
            .report(sentry.analytics.scope_on(live, uid), wanted)
            .await?,
    )
    .await
}

pub async fn explain(sentry: &Arc<Sentry>, call: &mut Call, live: Arc<LiveChannel>) -> Answer {
    managed_slot(sentry, Some(&live), call)?;
    let body = call.body(sentry, SMALL_BODY_BYTES).await?;
    let own = Arc::clone(sentry);
    Ok(reply::json(
        &sentry
            .frontend
            .heavy_work
            .run(move || {
                own.explainer
                    .explain(&live, &body, own.frontend.clock.now())
            })
            .await??,
    ))
}

pub fn challenge(sentry: &Sentry, call: &Call, live: &LiveChannel) -> Answer {
    let mut reply = reply::json(
        &sentry
            .policy
            .challenge(
                live,
                &call.visitor(&sentry.config, &sentry.frontend.geo),
                sentry.frontend.clock.now(),
            )
            .map_err(|_| ApiError::Overloaded)?,
    );
    reply
        .headers_mut()
        .insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    Ok(reply)
}

fn managed_slot(
    sentry: &Sentry,
    live: Option<&LiveChannel>,
    call: &Call,
) -> Result<Arc<FilterSlot>, ApiError> {
    let uid = call.required_uid()?;
    let admins = &sentry.frontend.admins;
    match live {
        Some(live) if live.is_managed_by(uid, admins) => Ok(Arc::clone(&live.filters)),
        None if admins.contains(uid) => Ok(Arc::clone(&sentry.policy.operator_filters)),
        _ => Err(Denied::Forbidden("this takes an admin or, for a channel, its creator").into()),
    }
}
