//! The user's answers to the questions that a file can raise.

use crate::formats::bulk::ExtraColumn;

/// What the user has said about which rows are the same.
#[derive(Default)]
pub struct Rulings {
    /// The headers of columns that tell rows apart.
    pub id_columns: Vec<String>,
    /// The headers of columns that may change while a row stays the same.
    pub figure_columns: Vec<String>,
    pub other_titles: Option<OtherTitles>,
    /// Whether the rows that were paid without a memo are in the file as they were then, or not at all.
    pub are_old_rows_unchanged: bool,
}

/// What a paid row is to a row of the file that has the same cells, if the periods in their titles may overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum OtherTitles {
    /// This file's counts include those that were paid
    Included,
    /// This file counts other events
    Separate,
}

impl Rulings {
    pub fn calls_id(&self, column: &ExtraColumn) -> bool {
        self.id_columns.iter().any(|header| column.is_named(header))
    }

    pub fn calls_figure(&self, column: &ExtraColumn) -> bool {
        self.figure_columns
            .iter()
            .any(|header| column.is_named(header))
    }
}
