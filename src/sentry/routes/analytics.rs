//! The v4 and v5 analytics routes, which are two formats for the same query.

use std::time::Duration;

use axum::extract::State;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::request::{WithParts, commissions_of_caller, time_range, time_zone, with_time_range};
use crate::analytics::reports::{Reports, as_number};
use crate::analytics::series::{Metric, Point, Series, SeriesQuery};
use crate::analytics::{ChannelSet, Dimension, Scope, Span};
use crate::auth::Denied;
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Doc, Json, Query};
use crate::model::amount::Amount;
use crate::model::event_type::IMPRESSION;
use crate::model::time::{DAY, HOUR, UnixMs};
use crate::sentry::analytics::Audience;
use crate::sentry::parts::Parts;

const DEFAULT_LIMIT: usize = 100;
const MAX_LIMIT: usize = 500;
const MAX_SEGMENTED_LIMIT: usize = 2_500;
const MAX_V5_LIMIT: usize = 5_000;

/// A timeframe's name, with its total length and the size of its buckets. In the tables below, the first timeframe and
/// the first metric are the defaults.
type Timeframe = (&'static str, (Duration, Span));

const V4_TIMEFRAMES: [Timeframe; 5] = [
    ("hour", (HOUR, Span::Minute)),
    ("day", (DAY, Span::Hour)),
    ("week", (WEEK, Span::Hours(6))),
    MONTH,
    YEAR,
];
const V5_TIMEFRAMES: [Timeframe; 4] = [
    ("day", (DAY, Span::Hour)),
    ("week", (WEEK, Span::Hour)),
    MONTH,
    YEAR,
];
const V4_METRICS: [(&str, Metric); 2] = [
    ("eventCounts", Metric::Count),
    ("eventPayouts", Metric::Paid),
];
const V5_METRICS: [(&str, Metric); 2] = [("count", Metric::Count), ("paid", Metric::Paid)];
const WEEK: Duration = DAY.saturating_mul(7);
const MONTH: Timeframe = ("month", (DAY.saturating_mul(30), Span::Day));
const YEAR: Timeframe = ("year", (DAY.saturating_mul(365), Span::Month));

/// A time series of one metric, in the v4 format.
#[derive(Serialize, JsonSchema)]
pub struct V4Series {
    limit: usize,
    aggr: Vec<V4Point>,
}

#[derive(Serialize, JsonSchema)]
struct V4Point {
    time: UnixMs,
    value: Amount,
    #[serde(rename = "channelId", skip_serializing_if = "Option::is_none")]
    segment: Option<String>,
}

/// A time series of one metric, in the v5 format.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct V5Series {
    limit: usize,
    limit_reached: bool,
    aggr: Vec<V5Point>,
}

#[derive(Serialize, JsonSchema)]
struct V5Point {
    time: UnixMs,
    #[schemars(with = "f64")]
    value: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    segment: Option<String>,
}

pub async fn public(State(sentry): WithParts, call: Call) -> Answer<Json<V4Series>> {
    v4(&sentry, &call, Audience::Public).await
}

pub async fn for_creator(State(sentry): WithParts, call: Call) -> Answer<Json<V4Series>> {
    v4(&sentry, &call, Audience::CreatorOf(call.param("id"))).await
}

pub async fn for_publisher(State(sentry): WithParts, call: Call) -> Answer<Json<V4Series>> {
    v4(
        &sentry,
        &call,
        Audience::Publisher(call.optional_param("id")),
    )
    .await
}

pub async fn for_advertiser(State(sentry): WithParts, call: Call) -> Answer<Json<V4Series>> {
    v4(&sentry, &call, Audience::Advertiser).await
}

pub async fn for_admin(State(sentry): WithParts, call: Call) -> Answer<Json<V4Series>> {
    let query = call.query();
    let audience = Audience::Admin {
        channels: channels(&query)?,
        earner: query.parsed("earner")?,
    };
    v4(&sentry, &call, audience).await
}

pub async fn advanced(State(sentry): WithParts, call: Call) -> Answer<Json<Reports>> {
    let uid = call.required_uid()?;
    let reports = sentry
        .analytics
        .reports(uid, event_type(&call.query()), call.now())
        .await?;
    call.large_json(reports).await
}

pub async fn v5_public(State(sentry): WithParts, call: Call) -> Answer<Json<V5Series>> {
    v5(&sentry, &call, Audience::Public).await
}

pub async fn v5_for_publisher(State(sentry): WithParts, call: Call) -> Answer<Json<V5Series>> {
    v5(&sentry, &call, Audience::Publisher(None)).await
}

pub async fn v5_for_advertiser(State(sentry): WithParts, call: Call) -> Answer<Json<V5Series>> {
    v5(&sentry, &call, Audience::Advertiser).await
}

pub async fn v5_for_admin(State(sentry): WithParts, call: Call) -> Answer<Json<V5Series>> {
    let audience = Audience::Admin {
        channels: None,
        earner: None,
    };
    v5(&sentry, &call, audience).await
}

pub fn v4_doc(summary: &'static str) -> Doc {
    series_doc(summary, &V4_TIMEFRAMES, &V4_METRICS)
        .integers(&["weekHoursSpan"])
        .flag("segmentByChannel")
}

async fn v4(sentry: &Parts, call: &Call, audience: Audience<'_>) -> Answer<Json<V4Series>> {
    let scope = sentry.analytics.scope(audience, call.uid()).await?;
    let query = call.query();
    let parse_hours = |text: &str| text.parse().ok().filter(|hours| (1..=24).contains(hours));
    let week_hours = query.read("weekHoursSpan", "from 1 to 24", parse_hours)?;
    let by_channel = query.flag("segmentByChannel");
    let max_limit = if by_channel {
        MAX_SEGMENTED_LIMIT
    } else {
        MAX_LIMIT
    };
    let mut wanted = series_query(call, &V4_TIMEFRAMES, &V4_METRICS, max_limit)?;
    if let Span::Hours(span) = &mut wanted.span
        && let Some(hours) = week_hours
    {
        *span = hours;
    }
    wanted.segment_by = by_channel.then_some(Dimension::Campaign);

    let limit = wanted.limit;
    let series = series(sentry, call, scope, wanted).await?;
    let spell = |point: Point| V4Point {
        time: point.time,
        value: point.value,
        segment: point.segment,
    };
    let aggr = series.points.into_iter().map(spell).collect();
    call.large_json(V4Series { limit, aggr }).await
}

pub fn v5_doc(summary: &'static str) -> Doc {
    series_doc(summary, &V5_TIMEFRAMES, &V5_METRICS)
        .choice("segmentBy", &Dimension::NAMED)
        .lists(&Dimension::NAMED.map(|(name, _)| name))
}

async fn v5(sentry: &Parts, call: &Call, audience: Audience<'_>) -> Answer<Json<V5Series>> {
    let scope = sentry.analytics.scope(audience, call.uid()).await?;
    let query = call.query();
    let mut wanted = series_query(call, &V5_TIMEFRAMES, &V5_METRICS, MAX_V5_LIMIT)?;
    wanted.segment_by = query.choice("segmentBy", &Dimension::NAMED)?;
    wanted.filters = filters(&query);
    if matches!(scope, Scope::Public) && !wanted.dimensions().all(Dimension::is_public) {
        let message =
            "public analytics can be segmented and filtered only by country and adSlotType";
        return Err(Denied::Forbidden(message).into());
    }

    let limit = wanted.limit;
    let metric = wanted.metric;
    let series = series(sentry, call, scope, wanted).await?;
    let spell = |point: Point| V5Point {
        time: point.time,
        value: as_number(metric, &point.value),
        segment: point.segment,
    };
    let reply = V5Series {
        limit,
        limit_reached: series.limit_reached,
        aggr: series.points.into_iter().map(spell).collect(),
    };
    call.large_json(reply).await
}

/// Runs a query. A closed network's publisher gets its amounts after commission.
async fn series(sentry: &Parts, call: &Call, scope: Scope, wanted: SeriesQuery) -> Answer<Series> {
    let is_money = wanted.metric == Metric::Paid;
    let mut series = sentry.analytics.series(scope, wanted).await?;
    if is_money && let Some(commissions) = commissions_of_caller(sentry, call).await? {
        for point in &mut series.points {
            point.value = commissions.at(point.time).left_of(&point.value);
        }
    }
    Ok(series)
}

/// Describes the parameters of [`series_query`].
fn series_doc(summary: &'static str, timeframes: &[Timeframe], metrics: &[(&str, Metric)]) -> Doc {
    with_time_range(Doc::new(summary))
        .texts(&["timezone", "eventType"])
        .integers(&["limit"])
        .choice("metric", metrics)
        .choice("timeframe", timeframes)
}

fn series_query<const N: usize>(
    call: &Call,
    timeframes: &[Timeframe; N],
    metrics: &[(&str, Metric); 2],
    max_limit: usize,
) -> Result<SeriesQuery, ApiError> {
    let query = &call.query();
    let (length, span) = query
        .choice("timeframe", timeframes)?
        .unwrap_or(timeframes[0].1);
    let zone = time_zone(call)?;
    let limit = query.read("limit", "a whole number from 1", |text| {
        text.parse().ok().filter(|limit| *limit > 0)
    })?;
    Ok(SeriesQuery {
        event_type: event_type(query),
        metric: query.choice("metric", metrics)?.unwrap_or(metrics[0].1),
        range: time_range(query, &zone, length, call.now())?,
        span,
        zone,
        segment_by: None,
        filters: Vec::new(),
        limit: limit.unwrap_or(DEFAULT_LIMIT).min(max_limit),
    })
}

fn event_type(query: &Query) -> String {
    query.text("eventType").unwrap_or(IMPRESSION).to_owned()
}

fn channels(query: &Query) -> Result<Option<ChannelSet>, ApiError> {
    let names = query
        .all("channels")
        .flat_map(|list| list.split([' ', '+', ',']))
        .filter(|name| !name.is_empty());
    let ids: ChannelSet = names
        .map(str::parse)
        .collect::<Result<_, _>>()
        .map_err(|bad| Query::error("channels", bad))?;
    Ok(Some(ids).filter(|ids| !ids.is_empty()))
}

fn filters(query: &Query) -> Vec<(Dimension, Vec<String>)> {
    let values = |(name, dimension)| {
        let ignores_case = matches!(
            dimension,
            Dimension::Publisher | Dimension::Advertiser | Dimension::Hostname
        );
        let spell = |value: &str| {
            if ignores_case {
                value.to_lowercase()
            } else {
                value.to_owned()
            }
        };
        (dimension, query.all(name).map(spell).collect::<Vec<_>>())
    };
    Dimension::NAMED
        .into_iter()
        .map(values)
        .filter(|(_, values)| !values.is_empty())
        .collect()
}
