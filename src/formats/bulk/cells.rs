//! The cells of one row, and whether they are a total's.

use super::columns::{ColumnRole, Columns};
use super::dates::Written;
use super::row::{is_dash, tidy};
use super::totals;

/// One row of a table, with the columns of its header.
pub struct Row<'a> {
    pub line: usize,
    pub columns: &'a Columns,
    pub cells: &'a [&'a str],
}

impl Row<'_> {
    pub fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", |cell| tidy(cell))
    }

    pub fn text(&self, role: &ColumnRole) -> &str {
        self.columns
            .index_of(role)
            .map_or("", |index| self.cell(index))
    }

    /// Returns whether this is a row of counts that calls itself a total. Call this only for a row that has no valid
    /// publisher.
    pub fn has_total_label(&self) -> bool {
        self.columns.has_counts() && self.cells.iter().any(|cell| totals::is_label(cell))
    }

    /// Returns whether this is the row of a report's averages, which has that label and no publisher.
    pub fn is_average(&self) -> bool {
        let publisher = self.text(&ColumnRole::Publisher);
        let has_none = publisher.is_empty() || is_dash(publisher) || totals::is_average(publisher);
        has_none
            && self
                .cells
                .first()
                .is_some_and(|first| totals::is_average(first))
    }

    /// Returns whether this could be a total that has no label, or one in another language: it has a count, and
    /// neither a publisher nor a date.
    pub fn may_be_total(&self) -> bool {
        let states = |index| !self.cell(index).is_empty() && !is_dash(self.cell(index));
        let publisher = self.columns.index_of(&ColumnRole::Publisher);
        publisher.is_some_and(|index| !states(index))
            && self.columns.counts().any(|(_, index)| states(index))
            && !self
                .cells
                .iter()
                .any(|cell| !Written::all_in(cell).is_empty())
    }
}
