//! Reading a sheet of an `.xlsx` workbook, by way of CSV.

use std::fs::File;
use std::io::BufReader;
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result, bail};
use calamine::{Data, Reader, Xlsx};

use crate::formats::scratch::Scratch;

/// A sheet has this many columns at most, and about a million rows.
const MAX_COLUMNS: u32 = 16_384;
const MAX_ROWS: u32 = 1 << 20;
/// A sheet is known by this many of its first rows.
const FIRST_ROWS: usize = 100;

type Workbook<'a> = Xlsx<BufReader<&'a File>>;

/// A sheet as CSV with a line for each row, or `None` if the file is no workbook. It is the sheet
/// of this name, or else the only one that has a row which `is_wanted`.
pub fn as_csv(
    file: &File,
    sheet: Option<&str>,
    is_wanted: impl Fn(&[&str]) -> bool,
) -> Result<Option<File>> {
    let mut magic = [0; 4];
    file.read_at(&mut magic, 0)?;
    if magic != *b"PK\x03\x04" {
        return Ok(None);
    }
    let mut workbook = Xlsx::new(BufReader::new(file))
        .context("it is a workbook or an archive, and not .xlsx; save the sheet as CSV")?;
    let sheet = match sheet {
        Some(name) => name.to_owned(),
        None => find_sheet(&mut workbook, is_wanted)?,
    };
    let mut csv = csv::WriterBuilder::new()
        .flexible(true)
        .from_writer(Scratch::new()?);
    each_row(&mut workbook, &sheet, |cells| {
        csv.write_record(cells)?;
        Ok(true)
    })?;
    Ok(Some(
        csv.into_inner()
            .map_err(|error| error.into_error())?
            .finish()?,
    ))
}

fn find_sheet(workbook: &mut Workbook<'_>, is_wanted: impl Fn(&[&str]) -> bool) -> Result<String> {
    let names = workbook.sheet_names();
    let mut wanted = Vec::new();
    for name in &names {
        let mut rows = 0;
        // A chart has a sheet with no cells to read.
        let _ = each_row(workbook, name, |cells| {
            rows += 1;
            let is_found = is_wanted(&cells.iter().map(String::as_str).collect::<Vec<_>>());
            if is_found {
                wanted.push(name);
            }
            Ok(!is_found && rows < FIRST_ROWS)
        });
    }
    match wanted[..] {
        // Reading the first will say what it lacks.
        [] => names.first().cloned().context("it has no sheet"),
        [only] => Ok(only.clone()),
        _ => bail!("the sheets {wanted:?} could each be meant; --sheet names one"),
    }
}

/// Visits every row from the first, empty ones too, until `visit` returns false.
fn each_row(
    workbook: &mut Workbook<'_>,
    sheet: &str,
    mut visit: impl FnMut(&[String]) -> Result<bool>,
) -> Result<()> {
    let mut cells = workbook.worksheet_cells_reader(sheet)?;
    let mut row = Vec::new();
    let mut number = 0;
    while let Some(cell) = cells.next_cell()? {
        let (cell_row, column) = cell.get_position();
        if cell_row >= MAX_ROWS || column >= MAX_COLUMNS {
            bail!("it has a cell outside any sheet");
        }
        while number < cell_row {
            if !visit(&std::mem::take(&mut row))? {
                return Ok(());
            }
            number += 1;
        }
        row.resize(column as usize, String::new());
        row.push(text_of(cell.get_value().clone().into()));
    }
    visit(&row).map(drop)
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
