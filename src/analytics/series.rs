//! A metric over time, optionally filtered and segmented.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use jiff::tz::TimeZone;

use super::buckets::Span;
use super::cell::Dimension;
use super::read::{Scope, each_cell};
use crate::model::amount::Amount;
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::tally::Sum;
use crate::model::time::UnixMs;
use crate::store::{Grain, Stored, Tx};

/// What a series adds up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    Count,
    Paid,
}

impl Metric {
    pub fn of(self, sum: &Sum) -> Cow<'_, Amount> {
        match self {
            Self::Count => Cow::Owned(sum.count.into()),
            Self::Paid => Cow::Borrowed(&sum.paid),
        }
    }
}

/// A query for a metric over time.
pub struct SeriesQuery {
    pub event_type: String,
    pub metric: Metric,
    pub range: Range<UnixMs>,
    pub span: Span,
    pub zone: TimeZone,
    pub segment_by: Option<Dimension>,
    /// A cell is counted only if, in each of these dimensions, it has one of the listed values.
    pub filters: Vec<(Dimension, Vec<String>)>,
    pub limit: usize,
}

/// The value of one bucket, in one segment.
#[derive(Debug, PartialEq, Eq)]
pub struct Point {
    pub time: UnixMs,
    pub segment: Option<String>,
    pub value: Amount,
}

/// The answer to a [`SeriesQuery`].
pub struct Series {
    /// The oldest points, up to the query's limit. Points whose value is 0 are omitted.
    pub points: Vec<Point>,
    pub limit_reached: bool,
}

impl SeriesQuery {
    /// Returns the dimensions that the query segments or filters by.
    pub fn dimensions(&self) -> impl Iterator<Item = Dimension> {
        self.segment_by
            .into_iter()
            .chain(self.filters.iter().map(|(dimension, _)| *dimension))
    }

    /// Runs the query. `creators` maps each channel to its creator, and is used only for the advertiser dimension.
    pub fn run(
        &self,
        tx: &mut Tx<'_>,
        scope: &Scope,
        creators: &HashMap<ChannelId, Identity>,
    ) -> Stored<Series> {
        let in_series =
            |dimension| matches!(dimension, Dimension::Campaign | Dimension::Advertiser);
        let grain = if self.dimensions().all(in_series) {
            Grain::Series
        } else {
            Grain::Details
        };
        let mut values: BTreeMap<(UnixMs, Option<String>), Amount> = BTreeMap::new();
        let mut last_bucket = (UnixMs::MIN, UnixMs::MIN);
        each_cell(tx, grain, scope, self.range.clone(), |cell, sum| {
            let name = |dimension: Dimension| match dimension {
                Dimension::Advertiser => creators
                    .get(cell.channel)
                    .map(Identity::to_string)
                    .unwrap_or_default()
                    .into(),
                other => other.of(cell),
            };
            let passes = |(dimension, wanted): &(Dimension, Vec<String>)| {
                let name = name(*dimension);
                wanted.iter().any(|wanted| *wanted == name)
            };
            let value = self.metric.of(sum);
            if cell.event_type != self.event_type
                || value.is_zero()
                || !self.filters.iter().all(passes)
            {
                return;
            }
            if last_bucket.0 != cell.time {
                last_bucket = (cell.time, self.span.start_of(cell.time, &self.zone));
            }
            let segment = self.segment_by.map(|by| name(by).into_owned());
            *values.entry((last_bucket.1, segment)).or_default() += &*value;
            // A key that is dropped here can never again be among the oldest, so no partial sum is returned.
            if values.len() > self.limit {
                values.pop_last();
            }
        })?;
        let limit_reached = values.len() == self.limit;
        let points = values
            .into_iter()
            .map(|((time, segment), value)| Point {
                time,
                segment,
                value,
            })
            .collect();
        Ok(Series {
            points,
            limit_reached,
        })
    }
}
