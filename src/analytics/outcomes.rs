//! Counts of submitted events by outcome: paid, or the reason that they were not.

use std::collections::BTreeMap;
use std::ops::Range;

use super::read::{Scope, each_cell};
use crate::model::identity::Identity;
use crate::model::reply::{OutcomeGroup, OutcomeReport, OutcomeRow};
use crate::model::tally::Sum;
use crate::model::time::{HOUR, UnixMs};
use crate::store::{Grain, Stored, Tx};

pub const PAID: &str = "paid";
const MAX_ROWS: usize = 10_000;

/// A query for counts of events by outcome.
pub struct OutcomeQuery {
    pub range: Range<UnixMs>,
    pub by_hour: bool,
    pub by_publisher: bool,
    pub by_sub_id: bool,
    pub publisher: Option<Identity>,
    pub sub_id: Option<String>,
    pub with_savings: bool,
}

impl OutcomeQuery {
    /// Runs the query. If there are too many rows, the oldest are left out.
    pub fn run(&self, tx: &mut Tx<'_>, scope: &Scope) -> Stored<OutcomeReport> {
        let mut totals = BTreeMap::new();
        let mut rows: BTreeMap<OutcomeGroup, Sum> = BTreeMap::new();
        let mut limit_reached = false;
        let range = self.range.clone();
        each_cell(tx, Grain::Outcomes, scope, range, |cell, sum| {
            if self.publisher.is_some_and(|only| only != cell.publisher)
                || self.sub_id.as_ref().is_some_and(|only| only != cell.sub_id)
            {
                return;
            }
            let group = OutcomeGroup {
                hour: self.by_hour.then(|| cell.time.floor(HOUR)),
                publisher: self
                    .by_publisher
                    .then(|| Some(cell.publisher).filter(|id| *id != Identity::default())),
                sub_id: self.by_sub_id.then(|| cell.sub_id.to_owned()),
                outcome: if cell.is_paid() { PAID } else { cell.outcome }.to_owned(),
            };
            *totals.entry(group.outcome.clone()).or_default() += sum.count;
            *rows.entry(group).or_default() += sum;
            if rows.len() > MAX_ROWS {
                rows.pop_first();
                limit_reached = true;
            }
        })?;
        let row = |(group, Sum { count, paid }): (OutcomeGroup, Sum)| OutcomeRow {
            would_save: (self.with_savings && group.outcome != PAID).then_some(paid),
            group,
            publisher_name: None,
            count,
        };
        Ok(OutcomeReport {
            totals,
            outcomes: rows.into_iter().map(row).collect(),
            limit_reached,
        })
    }
}
