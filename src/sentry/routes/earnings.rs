//! Exact earnings, for the dashboard and for `tollgate report`.

use std::mem;
use std::time::Duration;

use axum::extract::State;

use super::request::{
    WithParts, channel_for_earners, commissions_of_caller, directory_of, time_range, time_zone,
    with_time_range,
};
use crate::analytics::earnings::{EarningsQuery, Grouping};
use crate::analytics::{Dimension, Scope, Span};
use crate::http::{Answer, Call, Doc, Json};
use crate::model::identity::Identity;
use crate::model::reply::Earnings;
use crate::model::time::UnixMs;
use crate::sentry::parts::Parts;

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

pub fn doc(summary: &'static str) -> Doc {
    with_time_range(Doc::new(summary))
        .texts(&["timezone", "publisher", "hostname", "country"])
        .integers(&["limit"])
        .choice("by", &GROUPINGS)
}

pub async fn of_channel(State(sentry): WithParts, call: Call) -> Answer<Json<Earnings>> {
    let channel = channel_for_earners(&sentry, &call).await?;
    let scope = sentry.analytics.scope_on(&channel, call.required_uid()?);
    answer(&sentry, &call, scope).await
}

/// Answers with the earnings on all of a closed network's campaigns in which the caller has a part.
pub async fn of_all(State(sentry): WithParts, call: Call) -> Answer<Json<Earnings>> {
    let directory = directory_of(&call)?;
    let scope = sentry
        .analytics
        .scope_in(directory, call.required_uid()?)
        .await?;
    answer(&sentry, &call, scope).await
}

async fn answer(sentry: &Parts, call: &Call, mut scope: Scope) -> Answer<Json<Earnings>> {
    let query = call.query();
    let tells_worth = matches!(scope, Scope::Channels(_));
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
    let zone = time_zone(call)?;
    let by = query.choice("by", &GROUPINGS)?.unwrap_or(GROUPINGS[0].1);
    let wanted = EarningsQuery {
        by,
        range: time_range(&query, &zone, Duration::MAX, call.now())?,
        zone: zone.clone(),
        limit: query.whole("limit")?.unwrap_or(usize::MAX),
        filters,
        tells_worth,
        commissions: commissions_of_caller(sentry, call).await?,
    };
    let mut rows = sentry.analytics.earnings(scope, wanted).await?;
    if let Some(directory) = call.directory() {
        for row in &mut rows {
            row.label = match by {
                Grouping::Name(Dimension::Publisher) => {
                    row.name.parse().ok().and_then(|id| directory.name_of(id))
                }
                Grouping::Name(Dimension::Campaign) => {
                    let channel = sentry.channels.get(&row.name);
                    channel.map(|channel| channel.terms.spec.title.clone())
                }
                Grouping::Time(Span::Day) => UnixMs::from_iso(&row.name, &zone)
                    .map(|start| zone.to_datetime(start.timestamp()).date().to_string()),
                _ => None,
            };
        }
    }
    call.large_json(Earnings { rows }).await
}
