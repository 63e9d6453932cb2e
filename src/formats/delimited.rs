//! The CSV reader that every table goes through.

use std::io::Read;

use csv::{Reader, ReaderBuilder};

pub const MAX_ROW_BYTES: usize = 1 << 20;
pub const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

/// Returns a CSV reader that treats no row as a header, and allows rows of different lengths.
pub fn reader<R: Read>(delimiter: u8, text: R) -> Reader<R> {
    ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text)
}
