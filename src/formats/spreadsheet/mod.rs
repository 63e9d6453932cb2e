//! Getting the text out of a table as a spreadsheet saves it: in any encoding, gzipped, or as a workbook.

mod allowance;
pub mod encoding;
mod footprint;
mod sheet;
mod workbook;

use std::fs::File;
use std::io::Read;

use anyhow::{Result, ensure};
use encoding_rs::Encoding;
use indicatif::ProgressBar;

pub use self::allowance::Allowance;
pub use self::workbook::Workbook;

/// Returns the whole text of a table of less than `max_bytes`. Of a workbook it reads the sheet that is named, or else
/// the one that has a wanted row near its top. Without `encoding`, that of a text file is detected.
pub fn read_whole(
    file: &File,
    sheet: Option<&str>,
    is_wanted: &dyn Fn(&[&str]) -> bool,
    encoding: Option<&'static Encoding>,
    max_bytes: u64,
) -> Result<String> {
    let progress = ProgressBar::hidden();
    let mut workbook = Workbook::open(file, &progress)?;
    let text = match &mut workbook {
        Some(workbook) => workbook.as_csv(sheet, is_wanted)?,
        None => encoding::open(file, encoding, &progress)?.0,
    };
    let mut bytes = Vec::new();
    text.take(max_bytes).read_to_end(&mut bytes)?;
    ensure!(
        (bytes.len() as u64) < max_bytes,
        "it is over {max_bytes} bytes"
    );
    Ok(String::from_utf8(bytes)?)
}
