//! CSV and TSV: finding the header and the delimiter, and reading the rows.

use std::io::{Cursor, Read};

use anyhow::{Context, Result, bail, ensure};
use csv::{ReaderBuilder, StringRecord};

use super::row::{Cells, Column, tidy};
use super::sink::{MAX_ROW_BYTES, Sink};

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
const MAX_LINES_ABOVE_HEADER: usize = 100;
/// Read after the file as one more row. It ends up inside a cell only if a quote was left open.
const END: &str = "\0end";

fn reader<R: Read>(delimiter: u8, text: R) -> csv::Reader<R> {
    ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text)
}

fn is_header(record: &StringRecord) -> bool {
    [Column::Type, Column::Publisher].into_iter().all(|wanted| {
        record
            .iter()
            .any(|name| Column::named(name) == Some(wanted))
    })
}

/// The header's offset, the lines above it, and its delimiter.
fn find_header(start: &[u8]) -> Option<(usize, usize, u8)> {
    let mut offset = 0;
    for (above, line) in start
        .split_inclusive(|byte| *byte == b'\n')
        .take(MAX_LINES_ABOVE_HEADER)
        .enumerate()
    {
        let fits = |delimiter: &u8| {
            reader(*delimiter, line)
                .records()
                .next()
                .is_some_and(|record| record.is_ok_and(|record| is_header(&record)))
        };
        if let Some(delimiter) = DELIMITERS.into_iter().find(fits) {
            return Some((offset, above, delimiter));
        }
        offset += line.len();
    }
    None
}

pub fn read(start: Vec<u8>, rest: impl Read, sink: &mut Sink) -> Result<()> {
    ensure!(!start.trim_ascii().is_empty(), "it is empty");
    let (offset, above, delimiter) =
        find_header(&start).context("line 1: no header names the columns type and publisher")?;
    let is_event = |line: &[u8]| {
        line.split(|byte| *byte == delimiter)
            .any(|cell| Column::is_address(&String::from_utf8_lossy(cell)))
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
    let mut columns = Vec::new();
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
        match cells_of(&record, &columns) {
            // Files that were joined have a header each.
            _ if !record.iter().any(Column::is_address) && is_header(&record) => {
                columns = columns_of(&record, sink).with_context(|| format!("line {line}"))?;
            }
            Some(cells) => sink.take(line, &cells)?,
            None => bail!(
                "line {line}: it has more cells than the header; quote a value that holds {:?}",
                char::from(delimiter)
            ),
        }
    }
}

fn columns_of(header: &StringRecord, sink: &mut Sink) -> Result<Vec<Option<Column>>> {
    let mut columns = Vec::new();
    for name in header {
        let column = Column::named(name);
        ensure!(
            column.is_none() || !columns.contains(&column),
            "the column {:?} is there twice",
            tidy(name)
        );
        if column.is_none() && !tidy(name).is_empty() {
            sink.ignore(name);
        }
        columns.push(column);
    }
    // A trailing delimiter makes no column, so text there is a sign of a cell that was split.
    columns.truncate(
        header.len()
            - header
                .iter()
                .rev()
                .take_while(|name| tidy(name).is_empty())
                .count(),
    );
    Ok(columns)
}

fn cells_of<'a>(record: &'a StringRecord, columns: &[Option<Column>]) -> Option<Cells<'a>> {
    let mut cells = Cells::default();
    for (index, cell) in record.iter().enumerate() {
        match columns.get(index) {
            // The parser leaves quotes that follow a space.
            Some(Some(column)) if cell.starts_with(' ') => {
                let inner = tidy(cell)
                    .strip_prefix('"')
                    .and_then(|quoted| quoted.strip_suffix('"'));
                cells[*column as usize] =
                    inner.map_or(cell.into(), |inner| inner.replace("\"\"", "\"").into());
            }
            Some(Some(column)) => cells[*column as usize] = cell.into(),
            None if !tidy(cell).is_empty() => return None,
            _ => {}
        }
    }
    Some(cells)
}
