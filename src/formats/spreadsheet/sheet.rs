//! The rows of one sheet of a workbook, one at a time, and as CSV.

use std::io::{self, Cursor, Read, Seek};

use anyhow::{Result, ensure};
use calamine::{Cell, Data, DataRef, XlsxCellReader};

use super::allowance::Allowance;
use crate::formats::delimited::MAX_ROW_BYTES;

/// A sheet has this many columns at most, and about a million rows.
const MAX_COLUMNS: u32 = 16_384;
const MAX_ROWS: u32 = 1 << 20;
const CHUNK_BYTES: usize = 64 << 10;

/// Reads every row of a sheet from the first, including empty rows.
pub struct Rows<'a, R: Read + Seek> {
    cells: XlsxCellReader<'a, R>,
    /// The first cell of a later row, which was read ahead to find the end of the current row.
    ahead: Option<Cell<DataRef<'a>>>,
    rows_read: u32,
    has_ended: bool,
    /// The limit on the total text of the cells. A workbook stores a string once however many cells
    /// show it, so the file's size does not bound that total.
    text: &'a mut Allowance,
}

/// A sheet as CSV with a line for each row, which is made as it is read.
pub struct Csv<'a, R: Read + Seek> {
    rows: Rows<'a, R>,
    chunk: Cursor<Vec<u8>>,
}

impl<'a, R: Read + Seek> Rows<'a, R> {
    pub fn new(cells: XlsxCellReader<'a, R>, text: &'a mut Allowance) -> Self {
        Self {
            cells,
            ahead: None,
            rows_read: 0,
            has_ended: false,
            text,
        }
    }

    /// The next row, up to its last cell that has text.
    pub fn next(&mut self) -> Result<Option<Vec<String>>> {
        if self.has_ended {
            return Ok(None);
        }
        let line = self.rows_read + 1;
        let mut row = Vec::new();
        let mut bytes = 0;
        while let Some(cell) = self.next_in_row()? {
            let text = text_of(cell.get_value().clone().into());
            if text.is_empty() {
                continue;
            }
            bytes += text.len();
            ensure!(
                bytes <= MAX_ROW_BYTES,
                "line {line}: the row is over the limit of {MAX_ROW_BYTES} bytes"
            );
            let column = cell.get_position().1 as usize;
            row.resize(row.len().max(column + 1), String::new());
            row[column] = text;
        }
        self.text.take((bytes + row.len()) as u64)?;
        self.rows_read = line;
        Ok(Some(row))
    }

    pub fn into_csv(self) -> Csv<'a, R> {
        Csv {
            rows: self,
            chunk: Cursor::default(),
        }
    }

    fn next_in_row(&mut self) -> Result<Option<Cell<DataRef<'a>>>> {
        if self.ahead.is_none() {
            self.ahead = self.cells.next_cell()?;
        }
        let Some((row, column)) = self.ahead.as_ref().map(Cell::get_position) else {
            self.has_ended = true;
            return Ok(None);
        };
        ensure!(
            row < MAX_ROWS && column < MAX_COLUMNS,
            "it has a cell outside the limit of {MAX_ROWS} rows and {MAX_COLUMNS} columns"
        );
        ensure!(
            row >= self.rows_read,
            "line {}: the row is stored out of order; save the workbook again",
            row + 1
        );
        Ok(self.ahead.take_if(|_| row == self.rows_read))
    }
}

impl<R: Read + Seek> Csv<'_, R> {
    /// Returns the next chunk of CSV lines, which is empty at the end of the sheet.
    fn next_chunk(&mut self) -> Result<Vec<u8>> {
        let mut csv = csv::WriterBuilder::new()
            .flexible(true)
            .from_writer(Vec::new());
        while csv.get_ref().len() < CHUNK_BYTES
            && let Some(row) = self.rows.next()?
        {
            csv.write_record(&row)?;
        }
        Ok(csv.into_inner().map_err(|error| error.into_error())?)
    }
}

impl<R: Read + Seek> Read for Csv<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.chunk.position() == self.chunk.get_ref().len() as u64 {
            self.chunk = Cursor::new(self.next_chunk().map_err(io::Error::other)?);
        }
        self.chunk.read(buffer)
    }
}

/// A cell's text. A date is in ISO 8601, as a report's CSV has it.
fn text_of(cell: Data) -> String {
    let Data::DateTime(time) = cell else {
        return cell.to_string().replace(['\r', '\n'], " ");
    };
    match time.to_ymd_hms_milli() {
        (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
        (year, month, day, hour, minute, second, _) => {
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        }
    }
}
