//! Exact earnings, grouped by a dimension or by time.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use jiff::tz::TimeZone;

use super::buckets::Span;
use super::cell::{Cell, Dimension, PERIOD, POOLED};
use super::read::{Scope, each_cell};
use crate::model::commissions::Commissions;
use crate::model::event_type::{CLICK, CONVERSION, IMPRESSION};
use crate::model::money::Money;
use crate::model::reply::EarningsRow;
use crate::model::time::{IsoTime, MILLISECOND, UnixMs};
use crate::store::{Grain, Stored, Tx};

/// The most distinct rows that a query collects. Further names are added up in one [`POOLED`] row.
const MAX_ROWS: usize = 200_000;

/// What the rows of an earnings query are grouped by.
#[derive(Clone, Copy)]
pub enum Grouping {
    Name(Dimension),
    Time(Span),
}

/// A query for exact earnings.
pub struct EarningsQuery {
    pub by: Grouping,
    pub range: Range<UnixMs>,
    pub zone: TimeZone,
    pub limit: usize,
    /// An event is counted only if it has the given value in each of these dimensions.
    pub filters: Vec<(Dimension, String)>,
    /// Whether the rows tell what their conversions were worth, which is the advertiser's own business.
    pub tells_worth: bool,
    /// The commission to take off the earnings, for a closed network's publisher.
    pub commissions: Option<Commissions>,
}

/// A row that is being added up, with the commission that is still to be taken off it.
#[derive(Default)]
struct GrossRow {
    row: EarningsRow,
    commission: Money,
}

impl GrossRow {
    fn named(self, name: String) -> EarningsRow {
        let earned = Money::of(&self.row.earned)
            .saturating_sub(&self.commission)
            .to_amount();
        EarningsRow {
            name,
            earned,
            ..self.row
        }
    }
}

impl EarningsQuery {
    /// Returns a query for the all-time earnings on each channel.
    pub fn by_channel(limit: usize) -> Self {
        Self {
            by: Grouping::Name(Dimension::Campaign),
            range: UnixMs::MIN..UnixMs::MAX,
            zone: TimeZone::UTC,
            limit,
            filters: Vec::new(),
            tells_worth: false,
            commissions: None,
        }
    }

    /// Runs the query. Buckets of time are sorted oldest first, and names by their earnings, highest first.
    pub fn run(&self, tx: &mut Tx<'_>, scope: &Scope) -> Stored<Vec<EarningsRow>> {
        let is_coarse = matches!(
            self.by,
            Grouping::Time(_) | Grouping::Name(Dimension::Campaign)
        );
        let mut rows: HashMap<String, GrossRow> = HashMap::new();
        let grain = if is_coarse && self.filters.is_empty() {
            Grain::Series
        } else {
            Grain::Details
        };
        each_cell(tx, grain, scope, self.range.clone(), |cell, sum| {
            let Some(mut name) = self.row_of(cell) else {
                return;
            };
            if rows.len() >= MAX_ROWS && !rows.contains_key(&name) {
                name = POOLED.to_owned();
            }
            let GrossRow { row, commission } = rows.entry(name).or_default();
            match cell.event_type {
                IMPRESSION => row.impressions += sum.count,
                CLICK => row.clicks += sum.count,
                CONVERSION => row.conversions += sum.count,
                _ => {}
            }
            row.events += sum.count;
            row.earned += &sum.paid;
            if let Some(commissions) = &self.commissions {
                *commission += &commissions.at(cell.time).of(&Money::of(&sum.paid));
            }
        })?;
        if self.tells_worth && rows.values().any(|gross| gross.row.conversions > 0) {
            each_cell(
                tx,
                Grain::Worth,
                scope,
                self.range_at(grain),
                |cell, sum| {
                    if let Some(gross) = self.row_of(cell).and_then(|name| rows.get_mut(&name)) {
                        *gross.row.worth.get_or_insert_default() += &sum.paid;
                    }
                },
            )?;
        }
        let mut rows: Vec<EarningsRow> = rows
            .into_iter()
            .map(|(name, gross)| gross.named(name))
            .collect();
        rows.sort_unstable_by(|left, right| left.name.cmp(&right.name));
        if matches!(self.by, Grouping::Name(_)) {
            rows.sort_by(|left, right| {
                (&right.earned, right.events).cmp(&(&left.earned, left.events))
            });
        }
        rows.truncate(self.limit);
        Ok(rows)
    }

    /// Returns the name of a cell's row, unless the filters leave the cell out.
    fn row_of(&self, cell: &Cell<'_>) -> Option<String> {
        let differs = |(dimension, name): &(Dimension, String)| dimension.of(cell) != *name;
        if self.filters.iter().any(differs) {
            return None;
        }
        Some(match self.by {
            Grouping::Name(dimension) => dimension.of(cell).into_owned(),
            Grouping::Time(span) => IsoTime(span.start_of(cell.time, &self.zone)).to_string(),
        })
    }

    /// Returns the time that the query really covers at this grain, so that worth is read for the same conversions.
    fn range_at(&self, grain: Grain) -> Range<UnixMs> {
        let Range { start, end } = self.range;
        match grain {
            Grain::Details => start.floor(PERIOD)..(end - MILLISECOND).floor(PERIOD) + PERIOD,
            _ => start..end,
        }
    }
}

/// Returns the channels on which any event was submitted in this scope and range, whether or not it was paid.
pub fn channels_in(
    tx: &mut Tx<'_>,
    scope: &Scope,
    range: Range<UnixMs>,
) -> Stored<BTreeSet<String>> {
    let mut channels = BTreeSet::new();
    each_cell(tx, Grain::Outcomes, scope, range, |cell, _| {
        if !channels.contains(cell.channel) {
            channels.insert(cell.channel.to_owned());
        }
    })?;
    Ok(channels)
}
