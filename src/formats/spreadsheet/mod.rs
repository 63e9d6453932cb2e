//! Getting the text out of a table as a spreadsheet saves it: in any encoding, gzipped, or as a workbook.

mod allowance;
pub mod encoding;
mod footprint;
mod sheet;
mod workbook;

pub use self::allowance::Allowance;
pub use self::workbook::Workbook;
