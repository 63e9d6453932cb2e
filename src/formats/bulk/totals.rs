//! Checking a report's `Total` rows against its other rows.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};

use crate::model::vocabulary::plain;

const LABELS: [&str; 9] = [
    "total",
    "totals",
    "grandtotal",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "totale",
    "totaal",
];
/// The most unmatched totals that are held until the end of the file.
const MAX_WAITING: usize = 1_000;

/// Running counts of events by type, against which `Total` rows are checked.
#[derive(Default)]
pub struct Totals {
    by_type: BTreeMap<String, Sums>,
    /// The totals that did not match the rows above them, such as one at the top of a report. They are
    /// checked against the whole file at the end.
    waiting: Vec<Stated>,
}

#[derive(Clone, Copy, Default)]
struct Sums {
    all: u64,
    since_header: u64,
    since_total: u64,
}

/// The count that a `Total` row states for one event type, or for all types if `event_type` is `None`.
pub struct Stated {
    pub line: usize,
    /// Whether the row calls itself a total.
    pub is_labelled: bool,
    pub event_type: Option<String>,
    pub count: u64,
}

/// Whether a cell marks its row as a total.
pub fn is_label(cell: &str) -> bool {
    LABELS.contains(&plain(cell.split([':', '(']).next().unwrap_or_default()).as_str())
}

/// Whether a cell marks its row as the averages of the others.
pub fn is_average(cell: &str) -> bool {
    ["average", "averages"].contains(&plain(cell).as_str())
}

impl Totals {
    pub fn add(&mut self, event_type: &str, count: u64) {
        if !self.by_type.contains_key(event_type) {
            self.by_type.insert(event_type.to_owned(), Sums::default());
        }
        if let Some(sums) = self.by_type.get_mut(event_type) {
            sums.all += count;
            sums.since_header += count;
            sums.since_total += count;
        }
    }

    /// Resets the counts of the current table. A file of concatenated reports has several tables.
    pub fn begin_table(&mut self) {
        for sums in self.by_type.values_mut() {
            sums.since_header = 0;
            sums.since_total = 0;
        }
    }

    pub fn check(&mut self, stated: Stated) -> Result<()> {
        let above = self.sums_for(&stated);
        for (name, sums) in &mut self.by_type {
            if stated.covers(name) {
                sums.since_total = 0;
            }
        }
        if ![above.all, above.since_header, above.since_total].contains(&stated.count) {
            self.waiting.push(stated);
        }
        if self.waiting.len() > MAX_WAITING {
            self.finish()?;
        }
        Ok(())
    }

    /// Checks the totals that have not matched yet against the whole file.
    pub fn finish(&mut self) -> Result<()> {
        for stated in std::mem::take(&mut self.waiting) {
            let Stated { line, count, .. } = stated;
            let what = stated.event_type.as_deref().unwrap_or("all events");
            let sum = self.sums_for(&stated).all;
            ensure!(
                count == sum || stated.is_labelled,
                "line {line}: publisher is missing, and the row is not the total of the others"
            );
            ensure!(
                count == sum,
                "line {line}: the total of {what} is {count}, and the rows add up to {sum}"
            );
        }
        Ok(())
    }

    fn sums_for(&self, stated: &Stated) -> Sums {
        let mut whole = Sums::default();
        for (_, sums) in self.by_type.iter().filter(|(name, _)| stated.covers(name)) {
            whole.all += sums.all;
            whole.since_header += sums.since_header;
            whole.since_total += sums.since_total;
        }
        whole
    }
}

impl Stated {
    fn covers(&self, event_type: &str) -> bool {
        self.event_type.as_ref().is_none_or(|own| own == event_type)
    }
}
