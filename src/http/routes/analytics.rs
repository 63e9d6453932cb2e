//! The analytics routes of v4 and of v5: two spellings of one query.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::Answer;
use crate::analytics::reports::as_number;
use crate::analytics::series::{Metric, Point, SeriesQuery};
use crate::analytics::{ChannelSet, Dimension, Scope, Span};
use crate::http::call::Call;
use crate::http::error::ApiError;
use crate::http::query::Query;
use crate::model::amount::Amount;
use crate::model::event::IMPRESSION;
use crate::model::time::{DAY, HOUR, UnixMs, parse_time_zone};
use crate::sentry::{Audience, Sentry};

const DEFAULT_LIMIT: usize = 100;
const MAX_LIMIT: usize = 500;
const MAX_SEGMENTED_LIMIT: usize = 2_500;
const MAX_V5_LIMIT: usize = 5_000;

/// Each has its length and its bucket. The first timeframe and the first metric are the defaults.
type Timeframe = (&'static str, (Duration, Span));

pub const V4_TIMEFRAMES: [Timeframe; 5] = [
    ("hour", (HOUR, Span::Minute)),
    ("day", (DAY, Span::Hour)),
    ("week", (WEEK, Span::Hours(6))),
    MONTH,
    YEAR,
];
pub const V5_TIMEFRAMES: [Timeframe; 4] = [
    ("day", (DAY, Span::Hour)),
    ("week", (WEEK, Span::Hour)),
    MONTH,
    YEAR,
];
pub const V4_METRICS: [(&str, Metric); 2] = [
    ("eventCounts", Metric::Count),
    ("eventPayouts", Metric::Paid),
];
pub const V5_METRICS: [(&str, Metric); 2] = [("count", Metric::Count), ("paid", Metric::Paid)];
const WEEK: Duration = DAY.saturating_mul(7);
const MONTH: Timeframe = ("month", (DAY.saturating_mul(30), Span::Day));
const YEAR: Timeframe = ("year", (DAY.saturating_mul(365), Span::Month));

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

pub async fn v4(sentry: &Arc<Sentry>, call: &Call, path: &[&str]) -> Answer {
    let query = call.query();
    let audience = match *path {
        [] => Audience::Public,
        ["advanced"] => {
            return call
                .large_reply(
                    sentry,
                    sentry
                        .analytics
                        .reports(
                            call.required_uid()?,
                            event_type(&query),
                            sentry.frontend.clock.now(),
                        )
                        .await?,
                )
                .await;
        }
        ["for-publisher"] => Audience::Publisher(None),
        ["for-publisher", id] => Audience::Publisher(Some(id)),
        ["for-advertiser"] => Audience::Advertiser,
        ["for-admin"] => Audience::Admin {
            channels: channels(&query)?,
            earner: query.parsed("earner")?,
        },
        [id] => Audience::CreatorOf(id),
        _ => return Err(ApiError::NoRoute),
    };
    let scope = sentry.analytics.scope(audience, call.uid).await?;
    let hours = query.read("weekHoursSpan", "from 1 to 24", |text| {
        text.parse().ok().filter(|hours| (1..=24).contains(hours))
    })?;
    let by_channel = query.flag("segmentByChannel");
    let max_limit = if by_channel {
        MAX_SEGMENTED_LIMIT
    } else {
        MAX_LIMIT
    };
    let mut wanted = series_query(
        &query,
        &V4_TIMEFRAMES,
        &V4_METRICS,
        max_limit,
        sentry.frontend.clock.now(),
    )?;
    if let (Span::Hours(span), Some(hours)) = (&mut wanted.span, hours) {
        *span = hours;
    }
    wanted.segment_by = by_channel.then_some(Dimension::Campaign);
    let limit = wanted.limit;
    let points = sentry
        .analytics
        .series(scope, wanted)
        .await?
        .points
        .into_iter();
    let aggr = points
        .map(
            |Point {
                 time,
                 segment,
                 value,
             }| V4Point {
                time,
                value,
                segment,
            },
        )
        .collect();
    call.large_reply(sentry, V4Series { limit, aggr }).await
}

pub async fn v5(sentry: &Arc<Sentry>, call: &Call, path: &[&str]) -> Answer {
    let audience = match path {
        [] => Audience::Public,
        ["for-publisher"] => Audience::Publisher(None),
        ["for-advertiser"] => Audience::Advertiser,
        ["for-admin"] => Audience::Admin {
            channels: None,
            earner: None,
        },
        _ => return Err(ApiError::NoRoute),
    };
    let scope = sentry.analytics.scope(audience, call.uid).await?;
    let query = call.query();
    let mut wanted = series_query(
        &query,
        &V5_TIMEFRAMES,
        &V5_METRICS,
        MAX_V5_LIMIT,
        sentry.frontend.clock.now(),
    )?;
    wanted.segment_by = query.choice("segmentBy", &Dimension::NAMED)?;
    wanted.filters = filters(&query);
    if matches!(scope, Scope::Public) && !wanted.dimensions().all(Dimension::is_public) {
        return Err(ApiError::Denied(crate::auth::Denied::Forbidden(
            "public analytics can be segmented and filtered only by country and adSlotType",
        )));
    }
    let limit = wanted.limit;
    let metric = wanted.metric;
    let series = sentry.analytics.series(scope, wanted).await?;
    let point = |Point {
                     time,
                     segment,
                     value,
                 }| V5Point {
        time,
        value: as_number(metric, &value),
        segment,
    };
    let aggr = series.points.into_iter().map(point).collect();
    call.large_reply(
        sentry,
        V5Series {
            limit,
            limit_reached: series.limit_reached,
            aggr,
        },
    )
    .await
}

fn series_query<const N: usize>(
    query: &Query,
    timeframes: &[Timeframe; N],
    metrics: &[(&str, Metric); 2],
    max_limit: usize,
    now: UnixMs,
) -> Result<SeriesQuery, ApiError> {
    let (length, span) = query
        .choice("timeframe", timeframes)?
        .unwrap_or(timeframes[0].1);
    let zone = time_zone(query)?;
    let limit = query.read("limit", "a whole number from 1", |text| {
        text.parse().ok().filter(|limit| *limit > 0)
    })?;
    Ok(SeriesQuery {
        event_type: event_type(query),
        metric: query.choice("metric", metrics)?.unwrap_or(metrics[0].1),
        range: time_range(query, &zone, length, now)?,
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

/// Without `start`, it reaches back `length` from its end.
pub fn time_range(
    query: &Query,
    zone: &TimeZone,
    length: Duration,
    now: UnixMs,
) -> Result<Range<UnixMs>, ApiError> {
    let time = |name| {
        query.read(name, "milliseconds or an ISO 8601 time", |text| {
            // A plus sign that was not escaped arrives as a space.
            let with_plus =
                || UnixMs::from_iso(&text.replace(' ', "+"), zone).filter(|_| text.contains('T'));
            text.parse()
                .ok()
                .map(UnixMs)
                .or_else(with_plus)
                .or_else(|| UnixMs::from_iso(text, zone))
        })
    };
    let end = time("end")?;
    Ok(time("start")?.unwrap_or(end.unwrap_or(now) - length)..end.unwrap_or(UnixMs::MAX))
}

pub fn time_zone(query: &Query) -> Result<TimeZone, ApiError> {
    let zone = query.read(
        "timezone",
        "an IANA name or an offset such as +02:00",
        |text| parse_time_zone(&text.replace(' ', "+")),
    )?;
    Ok(zone.unwrap_or(TimeZone::UTC))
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
