//! Reading files of events as people really save them.

mod cells;
mod columns;
mod contents;
mod count;
mod dates;
mod header_hint;
mod layout;
mod objects;
mod publishers;
mod row;
mod short_hash;
mod sink;
mod spool;
mod table;
#[cfg(test)]
mod tests;
mod title;
mod totals;
#[cfg(test)]
mod workbook_tests;

use std::fs::File;
use std::io::Read;

use anyhow::Result;
use encoding_rs::Encoding;
use indicatif::ProgressBar;

pub use self::columns::ColumnChoice;
use self::columns::Columns;
pub use self::contents::CellValue;
pub use self::dates::{DateOrder, Period};
pub use self::header_hint::{Hint, has_figure_word};
pub use self::layout::{ExtraCell, ExtraColumn, Layout, RowHashes};
pub use self::publishers::Publishers;
pub use self::short_hash::ShortHash;
use self::sink::Sink;
pub use self::spool::{Spool, SpooledRow};
pub use self::title::Overlap;
use super::spreadsheet::{Allowance, Workbook, encoding};

/// The number of bytes at the start of the text that are used to detect its format.
const START_BYTES: u64 = 64 << 10;

/// The user's options for reading a file.
#[derive(Default)]
pub struct Options<'a> {
    pub encoding: Option<&'static Encoding>,
    pub sheet: Option<&'a str>,
    pub columns: &'a [ColumnChoice],
    pub publishers: Publishers,
}

/// The events and warnings of a file in which every row is valid.
pub struct Checked {
    pub events: Spool,
    pub warnings: Vec<String>,
}

/// Checks the whole file, and keeps its events in a temporary one. An error names its line.
pub fn check(file: &File, options: &Options<'_>, progress: &ProgressBar) -> Result<Checked> {
    let is_header = |cells: &[&str]| Columns::is_header(cells, options.columns);
    let mut workbook = Workbook::open(file, progress)?;
    let (mut text, guessed) = match &mut workbook {
        Some(workbook) => (workbook.as_csv(options.sheet, &is_header)?, None),
        None => encoding::open(file, options.encoding, progress)?,
    };
    let mut start = Vec::new();
    text.by_ref().take(START_BYTES).read_to_end(&mut start)?;
    let spool_room = Allowance::for_spool(file.metadata()?.len());
    let mut sink = Sink::new(&options.publishers, spool_room)?;
    if objects::is_json(&start) {
        objects::read(start, text, options.columns, &mut sink)?;
    } else {
        table::read(start, text, options.columns, &mut sink)?;
    }
    let (events, unread) = sink.finish()?;
    Ok(Checked {
        events,
        warnings: guessed.into_iter().chain(unread).collect(),
    })
}
