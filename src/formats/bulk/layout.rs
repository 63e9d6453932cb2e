//! All that a file has beside its counts, by which a row is known again in another file.

use std::collections::HashMap;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::contents::{CellValue, Contents};
use super::header_hint::{Hint, has_time_word};
use super::row::check_not_rounded;
use super::short_hash::ShortHash;
use super::title::Title;
use crate::model::vocabulary::plain;

/// The headers under which a layout has an event's own fields, whatever the file calls them.
pub(super) const FIELD_HEADERS: [&str; 3] = ["adUnit", "adSlot", "ref"];
const MAX_COLUMNS: usize = 4_000;
const MAX_HEADER_CHARACTERS: usize = 80;

/// A file's title, and its columns other than the type, the publisher and the counts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Layout {
    pub title: Title,
    /// The columns that have text in some row.
    pub columns: Vec<ExtraColumn>,
    /// Whether the rows have counts. If not, each is one event, and nothing in it can grow.
    pub has_counts: bool,
}

/// A column other than the type, the publisher and the counts.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ExtraColumn {
    pub header: String,
    pub contents: Contents,
}

/// The hashes of a row, without its count.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RowHashes {
    /// The hash of the event's type, and of its publisher's name in the file. It outlasts a change of that name's address.
    pub source: ShortHash,
    pub cells: Vec<ExtraCell>,
}

/// A cell of an [`ExtraColumn`] that is not blank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ExtraCell {
    /// The index in [`Layout::columns`].
    pub column: usize,
    pub value: CellValue,
}

/// Gathers a file's [`Layout`] while its rows are read.
#[derive(Default)]
pub(super) struct LayoutBuilder {
    pub layout: Layout,
    /// The index of each column by its [`plain`] name.
    indices: HashMap<String, usize>,
    /// Each column's last cell, with its value. Dates are slow to read, and most are the same as the one above.
    last_cells: Vec<LastCell>,
}

struct LastCell {
    hint: Hint,
    text: String,
    value: CellValue,
}

impl LayoutBuilder {
    /// Notes a cell that is not blank. `name` is the [`plain`] form of `header`.
    pub fn add(&mut self, header: &str, name: &str, cell: &str) -> Result<ExtraCell> {
        let column = self.index_of(header, name)?;
        let last = &mut self.last_cells[column];
        if last.text != cell {
            if matches!(last.hint, Hint::Id | Hint::RowId) {
                check_not_rounded(header, cell)?;
            }
            last.value = self.layout.columns[column]
                .contents
                .add(cell, last.hint == Hint::Period);
            cell.clone_into(&mut last.text);
        }
        Ok(ExtraCell {
            column,
            value: last.value,
        })
    }

    /// Notes an event's field that is not blank, such as its `adUnit`. It counts as text whatever it holds.
    pub fn add_field(&mut self, name: &str, text: &str) -> Result<ExtraCell> {
        let column = self.index_of(name, &plain(name))?;
        self.layout.columns[column].contents.text = true;
        Ok(ExtraCell {
            column,
            value: CellValue::Text(ShortHash::of(text)),
        })
    }

    fn index_of(&mut self, header: &str, name: &str) -> Result<usize> {
        let columns = &mut self.layout.columns;
        let column = self.indices.get(name).copied().unwrap_or(columns.len());
        if column == columns.len() {
            ensure!(
                column < MAX_COLUMNS,
                "the file is over the limit of {MAX_COLUMNS} columns that have text"
            );
            self.indices.insert(name.to_owned(), column);
            self.last_cells.push(LastCell {
                hint: Hint::of(header),
                text: String::new(),
                value: CellValue::Text(ShortHash::default()),
            });
            columns.push(ExtraColumn {
                header: format!("{header:.MAX_HEADER_CHARACTERS$}"),
                contents: Contents::default(),
            });
        }
        Ok(column)
    }
}

impl Layout {
    /// Whether the title or a column has dates or ids, so that the same row in a later file is always a duplicate.
    pub(super) fn has_dates_or_ids(&self) -> bool {
        self.title.has_date || self.columns.iter().any(ExtraColumn::is_date_or_id)
    }
}

impl ExtraColumn {
    /// Whether the column is sent in the events.
    pub fn is_field(&self) -> bool {
        FIELD_HEADERS.contains(&&*self.header)
    }

    fn is_date_or_id(&self) -> bool {
        match Hint::of(&self.header) {
            Hint::RowId => true,
            Hint::Figure => false,
            Hint::Period | Hint::Id | Hint::None => {
                self.contents.has_dates()
                    || (has_time_word(&self.header) && !self.contents.measures)
            }
        }
    }

    /// Whether this is the column that a user means by `header`.
    pub fn is_named(&self, header: &str) -> bool {
        let is_cut = self.header.chars().count() == MAX_HEADER_CHARACTERS;
        let (own, wanted) = (plain(&self.header), plain(header));
        own == wanted || (is_cut && wanted.starts_with(&own))
    }
}
