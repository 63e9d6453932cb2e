//! Filters, outcomes and explanations.

use std::sync::Arc;

use axum::extract::State;

use super::request::{
    SMALL_BODY_BYTES, WithParts, channel_for_earners, commission_of_caller, managed_channel,
    time_range, usual_zone, with_time_range,
};
use super::schemas::Filters;
use crate::admission::filters::MAX_DOCUMENT_BYTES;
use crate::analytics::outcomes::OutcomeQuery;
use crate::auth::Denied;
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Doc, Json, Query};
use crate::model::reply::{Confirmation, OutcomeReport};
use crate::model::time::DAY;
use crate::sentry::explain::Explanation;
use crate::sentry::filter_slot::FilterSlot;
use crate::sentry::parts::Parts;

const GROUPINGS: [&str; 4] = ["hour", "publisher", "subId", "outcome"];
const NOT_A_MANAGER: Denied =
    Denied::Forbidden("only an admin or, for a channel, its creator may do this");

pub async fn get(State(sentry): WithParts, call: Call) -> Answer<Json<Filters>> {
    let slot = managed_slot(&sentry, &call).await?;
    let json = sentry.filters.json(&slot).await?;
    Ok(Json::written(call.hold(json.into_bytes())?))
}

pub async fn set(State(sentry): WithParts, call: Call) -> Answer<Json<Confirmation>> {
    let slot = managed_slot(&sentry, &call).await?;
    let channel = call
        .optional_param("id")
        .and_then(|id| sentry.channels.get(id));
    let spec = channel.as_ref().map(|channel| &channel.terms.spec);
    let body = call.body(MAX_DOCUMENT_BYTES).await?;
    Ok(Json::confirmed(sentry.filters.set(slot, spec, body).await?))
}

pub async fn explain(State(sentry): WithParts, call: Call) -> Answer<Json<Explanation>> {
    let channel = managed_channel(&sentry, &call, NOT_A_MANAGER).await?;
    let body = call.body(SMALL_BODY_BYTES).await?;
    let now = call.now();
    let parts = Arc::clone(&sentry);
    let explain = move || parts.explainer.explain(&channel, &body, now);
    let trial = call.compute(explain).await??;
    Ok(Json::new(&sentry.explainer.finish(trial).await?))
}

pub fn outcomes_doc(summary: &'static str) -> Doc {
    with_time_range(Doc::new(summary))
        .texts(&["groupBy", "publisher", "subId"])
        .flag("savings")
}

pub async fn outcomes(State(sentry): WithParts, call: Call) -> Answer<Json<OutcomeReport>> {
    let channel = channel_for_earners(&sentry, &call).await?;
    let scope = sentry.analytics.scope_on(&channel, call.required_uid()?);
    let query = call.query();
    let mut groups: Vec<&str> = query
        .all("groupBy")
        .flat_map(|list| list.split([',', ' ']))
        .collect();
    if groups.is_empty() {
        groups = GROUPINGS.into();
    }
    if !groups.iter().all(|group| GROUPINGS.contains(group)) {
        return Err(Query::error(
            "groupBy",
            "must list some of hour, publisher, subId and outcome",
        ));
    }
    let wanted = OutcomeQuery {
        range: time_range(&query, &usual_zone(&call), 7 * DAY, call.now())?,
        by_hour: groups.contains(&"hour"),
        by_publisher: groups.contains(&"publisher"),
        by_sub_id: groups.contains(&"subId"),
        publisher: query.parsed("publisher")?,
        sub_id: query.text("subId").map(str::to_owned),
        with_savings: query.flag("savings"),
    };
    let mut report = sentry.outcomes.report(scope, wanted).await?;
    if let Some(directory) = call.directory() {
        let commission = commission_of_caller(&call).unwrap_or_default();
        for row in &mut report.outcomes {
            row.publisher_name = row
                .group
                .publisher
                .flatten()
                .and_then(|id| directory.name_of(id));
            row.would_save = row.would_save.take().map(|paid| commission.left_of(&paid));
        }
    }
    call.large_json(report).await
}

/// Returns the filter slot of the channel in the path, or the operator's if the path names no channel. Fails if the
/// caller may not manage that slot.
async fn managed_slot(sentry: &Parts, call: &Call) -> Result<Arc<FilterSlot>, ApiError> {
    if call.optional_param("id").is_some() {
        return Ok(Arc::clone(
            &managed_channel(sentry, call, NOT_A_MANAGER).await?.filters,
        ));
    }
    if !sentry.frontend.admins.contains(call.required_uid()?) {
        return Err(NOT_A_MANAGER.into());
    }
    Ok(Arc::clone(&sentry.policy.operator_filters))
}
