//! CSV and TSV: finding the header and the delimiter, and reading the rows.

use std::borrow::Cow;
use std::io::{Cursor, Read};

use anyhow::{Context, Result, bail, ensure};
use csv::StringRecord;

use super::columns::{ColumnChoice, ColumnRole, Columns};
use super::count::DecimalMark;
use super::row::{is_address, tidy};
use super::sink::Sink;
use crate::formats::delimited::{DELIMITERS, MAX_ROW_BYTES, reader};

const MAX_LINES_ABOVE_HEADER: usize = 100;
/// A sentinel row that is appended to the file. It ends up inside a cell only if a quote was left open.
const END: &str = "\0end";

/// Finds the header row. Returns its byte offset, the number of lines above it, and its delimiter.
fn find_header(start: &[u8], choices: &[ColumnChoice]) -> Option<(usize, usize, u8)> {
    let mut offset = 0;
    let lines = start.split_inclusive(|byte| *byte == b'\n');
    for (above, line) in lines.take(MAX_LINES_ABOVE_HEADER).enumerate() {
        let is_header = |delimiter: &u8| match reader(*delimiter, line).records().next() {
            Some(Ok(record)) => Columns::is_header(&Vec::from_iter(&record), choices),
            _ => false,
        };
        if let Some(delimiter) = DELIMITERS.into_iter().find(is_header) {
            return Some((offset, above, delimiter));
        }
        offset += line.len();
    }
    None
}

pub fn read(
    start: Vec<u8>,
    rest: impl Read,
    choices: &[ColumnChoice],
    sink: &mut Sink<'_>,
) -> Result<()> {
    ensure!(!start.trim_ascii().is_empty(), "it is empty");
    let (offset, above, delimiter) = find_header(&start, choices).context(
        "line 1: no header names a publisher, with a type or with columns such as impressions; \
         --column NAME=HEADER names them, and each HEADER must be in the file",
    )?;
    sink.decimal = match delimiter {
        b',' => DecimalMark::Point,
        b';' => DecimalMark::Comma,
        _ => DecimalMark::Unknown,
    };
    sink.take_title(&String::from_utf8_lossy(&start[..offset]));
    let is_event = |line: &[u8]| {
        line.split(|byte| *byte == delimiter)
            .any(|cell| is_address(&String::from_utf8_lossy(cell)))
    };
    let is_row = |line: &[u8]| {
        is_event(line) && memchr::memmem::find(&line.to_ascii_uppercase(), b"IMPRESSION").is_some()
    };
    if let Some(line) = start[..offset]
        .split(|byte| *byte == b'\n')
        .position(is_row)
    {
        bail!(
            "line {}: this looks like an event, and it is above the header on line {}",
            line + 1,
            above + 1
        );
    }
    let text = Cursor::new(start[offset..].to_vec())
        .chain(rest)
        .chain(Cursor::new(format!("\n{END}\n")));
    let mut rows = reader(delimiter, text.take(0));
    let mut record = StringRecord::new();
    let mut columns = None;
    loop {
        // An open quote would otherwise take the rest of the file into memory.
        rows.get_mut().set_limit(MAX_ROW_BYTES as u64);
        let before = above + rows.position().line() as usize;
        let has_more = rows.read_record(&mut record)?;
        if !has_more || rows.get_ref().limit() == 0 || record.as_slice().contains(END) {
            ensure!(
                record.as_slice() == END,
                "line {before}: a quote is never closed, or the row is over {MAX_ROW_BYTES} bytes"
            );
            return Ok(());
        }
        let line =
            above + rows.position().line() as usize - 1 - record.as_slice().matches('\n').count();
        if record.iter().all(|cell| tidy(cell).is_empty()) {
            continue;
        }
        let cells: Vec<Cow<'_, str>> = record.iter().map(unquoted).collect();
        let cells: Vec<&str> = cells.iter().map(AsRef::as_ref).collect();
        match &columns {
            // A file made by concatenating several reports has a header for each.
            Some(current) if !is_new_header(&cells, current, choices) => {
                ensure!(
                    fits(&cells, current),
                    "line {line}: it has more cells than the header; quote a value that holds {:?}",
                    char::from(delimiter)
                );
                sink.take(line, current, &cells)?;
            }
            _ => {
                let header = columns_of(&cells, choices).with_context(|| format!("line {line}"))?;
                sink.take_header(&header);
                columns = Some(header);
            }
        }
    }
}

/// Returns whether a row has no cells past its header's. A row with no publisher may have them, since Google Analytics
/// puts the label of its totals there.
fn fits(cells: &[&str], columns: &Columns) -> bool {
    let is_blank = |cell: &&str| tidy(cell).is_empty();
    let publisher = columns.index_of(&ColumnRole::Publisher);
    cells.iter().skip(columns.headers.len()).all(is_blank)
        || publisher.is_some_and(|index| cells.get(index).is_some_and(is_blank))
}

fn is_new_header(cells: &[&str], current: &Columns, choices: &[ColumnChoice]) -> bool {
    // The cheap test comes first: a header has no address, and no numbers in the count columns.
    let is_number = |index: usize| {
        cells
            .get(index)
            .is_some_and(|cell| tidy(cell).starts_with(char::is_numeric))
    };
    let is_row = cells.iter().any(|cell| is_address(cell))
        || current.counts().any(|(_, index)| is_number(index));
    !is_row && Columns::is_header(cells, choices)
}

fn columns_of(header: &[&str], choices: &[ColumnChoice]) -> Result<Columns> {
    Columns::check_choices(header, choices)?;
    // Empty headers at the end are dropped, so that text under them is reported as a cell that was
    // wrongly split.
    let last = header.iter().rposition(|name| !tidy(name).is_empty());
    Columns::new(&header[..last.map_or(0, |last| last + 1)], choices)
}

/// A cell without the quotes that the parser leaves when they follow a space.
fn unquoted(cell: &str) -> Cow<'_, str> {
    if cell.starts_with(' ')
        && let Some(inner) = tidy(cell)
            .strip_prefix('"')
            .and_then(|rest| rest.strip_suffix('"'))
    {
        return inner.replace("\"\"", "\"").into();
    }
    cell.into()
}
