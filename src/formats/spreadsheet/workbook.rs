//! Opening an `.xlsx` workbook, and choosing its sheet.

use std::fs::File;
use std::io::{BufReader, Read};
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result, bail, ensure};
use calamine::{Reader, Xlsx};
use indicatif::{ProgressBar, ProgressBarIter};

use super::allowance::Allowance;
use super::footprint::{self, NOT_XLSX};
use super::sheet::Rows;

const MAX_SHEETS: usize = 4_096;
/// The number of rows at the top of each sheet that are searched when a sheet is chosen.
const FIRST_ROWS: usize = 100;

type Input<'a> = BufReader<ProgressBarIter<&'a File>>;

/// A workbook whose sheets are yet to be read.
pub struct Workbook<'a> {
    xlsx: Xlsx<Input<'a>>,
    text: Allowance,
}

impl<'a> Workbook<'a> {
    /// The workbook in a file, or `None` if the file is of another kind.
    pub fn open(file: &'a File, progress: &ProgressBar) -> Result<Option<Self>> {
        let mut magic = [0; 4];
        file.read_at(&mut magic, 0)?;
        if magic != *b"PK\x03\x04" {
            return Ok(None);
        }
        footprint::check(file)?;
        let file_bytes = file.metadata()?.len();
        progress.set_length(file_bytes);
        let xlsx = Xlsx::new(BufReader::new(progress.wrap_read(file))).context(NOT_XLSX)?;
        ensure!(
            xlsx.sheets_metadata().len() <= MAX_SHEETS,
            "it is over the limit of {MAX_SHEETS} sheets"
        );
        Ok(Some(Self {
            xlsx,
            text: Allowance::for_cells(file_bytes),
        }))
    }

    /// Returns a sheet as CSV, with a line for each row. If `sheet` gives no name, this chooses the
    /// only sheet that has a row near its top for which `is_wanted` is true.
    pub fn as_csv(
        &mut self,
        sheet: Option<&str>,
        is_wanted: &dyn Fn(&[&str]) -> bool,
    ) -> Result<Box<dyn Read + '_>> {
        let sheet = match sheet {
            Some(name) => name.to_owned(),
            None => self.find_sheet(is_wanted)?,
        };
        let cells = self.xlsx.worksheet_cells_reader(&sheet)?;
        Ok(Box::new(Rows::new(cells, &mut self.text).into_csv()))
    }

    fn find_sheet(&mut self, is_wanted: &dyn Fn(&[&str]) -> bool) -> Result<String> {
        let names = self.xlsx.sheet_names();
        let mut wanted = Vec::new();
        let mut first_error = None;
        for name in &names {
            // A chart has a sheet with no cells to read.
            let Ok(cells) = self.xlsx.worksheet_cells_reader(name) else {
                continue;
            };
            match has_wanted_row(Rows::new(cells, &mut self.text), is_wanted) {
                Ok(true) => wanted.push(name),
                Ok(false) => {}
                Err(error) => _ = first_error.get_or_insert(error),
            }
        }
        match (&wanted[..], first_error) {
            ([], Some(error)) => Err(error),
            // No sheet matches, so the first is used. Reading it will report what is missing.
            ([], None) => names.first().cloned().context("it has no sheet"),
            ([only], _) => Ok((*only).clone()),
            _ => bail!("the sheets {wanted:?} could each be meant; --sheet names one"),
        }
    }
}

fn has_wanted_row(
    mut rows: Rows<'_, Input<'_>>,
    is_wanted: &dyn Fn(&[&str]) -> bool,
) -> Result<bool> {
    for _ in 0..FIRST_ROWS {
        let Some(row) = rows.next()? else { break };
        if is_wanted(&row.iter().map(String::as_str).collect::<Vec<_>>()) {
            return Ok(true);
        }
    }
    Ok(false)
}
