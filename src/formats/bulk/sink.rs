//! What becomes of each row, whatever the file's format.

use anyhow::{Context, Result};

use super::row::{Cells, Row};
use super::spool::SpoolWriter;

pub const MAX_ROW_BYTES: usize = 1 << 20;
const MAX_IGNORED_NAMES: usize = 20;

/// Where the readers of both formats put what they find.
pub struct Sink {
    pub spool: SpoolWriter,
    /// The names of the columns that are not read.
    pub ignored: Vec<String>,
}

impl Sink {
    pub fn take(&mut self, line: usize, cells: &Cells<'_>) -> Result<()> {
        Row::parse(cells)
            .and_then(|row| self.spool.add(line, &row))
            .with_context(|| format!("line {line}"))
    }

    pub fn ignore(&mut self, name: &str) {
        let name = format!("{:.40}", name.trim());
        if self.ignored.len() < MAX_IGNORED_NAMES && !self.ignored.contains(&name) {
            self.ignored.push(name);
        }
    }
}
