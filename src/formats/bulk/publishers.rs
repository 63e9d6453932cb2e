//! The `--publishers` file, which maps publishers' names to their addresses.

use std::collections::HashMap;
use std::fs::File;

use anyhow::{Context, Result, bail, ensure};

use super::row::{is_address, publisher_of, tidy};
use crate::formats::delimited::{DELIMITERS, reader};
use crate::formats::spreadsheet;

const MAX_BYTES: u64 = 64 << 20;
/// The limit on cells, which is needed because a parsed cell takes up to 24 bytes, however short it is.
const MAX_CELLS: usize = 8_000_000;

/// A map from publishers' names to their addresses. Names are matched case-insensitively.
#[derive(Default)]
pub struct Publishers(HashMap<String, String>);

impl Publishers {
    /// Reads a file whose rows each have a name and an address, in either order. A header row is optional.
    pub fn read(file: &File) -> Result<Self> {
        let has_address = |cells: &[&str]| cells.iter().any(|cell| is_address(cell));
        let bytes =
            spreadsheet::read_whole(file, None, &has_address, None, MAX_BYTES)?.into_bytes();
        let cells = bytes
            .iter()
            .filter(|byte| DELIMITERS.contains(byte))
            .count();
        ensure!(
            cells <= MAX_CELLS,
            "it is over the limit of {MAX_CELLS} cells"
        );
        let has_pair =
            |record: csv::StringRecord| record.len() > 1 && record.iter().any(is_address);
        let fits = |delimiter: &u8| {
            reader(*delimiter, &bytes[..])
                .into_records()
                .flatten()
                .any(has_pair)
        };
        let delimiter = DELIMITERS
            .into_iter()
            .find(fits)
            .context("no row has a name and an address")?;
        let mut publishers = Self::default();
        for record in reader(delimiter, &bytes[..]).into_records() {
            let record = record?;
            let line = record.position().map_or(0, csv::Position::line);
            publishers
                .add(record.iter().map(tidy))
                .with_context(|| format!("line {line}"))?;
        }
        Ok(publishers)
    }

    fn add<'a>(&mut self, cells: impl Iterator<Item = &'a str>) -> Result<()> {
        let (addresses, others): (Vec<&str>, Vec<&str>) = cells
            .filter(|cell| !cell.is_empty())
            .partition(|cell| is_address(cell));
        let (name, address) = match (&others[..], &addresses[..]) {
            ([name, ..], [address]) => (*name, publisher_of(address.trim_matches('"'))?),
            // An empty row is skipped, and so is a title or a header above the first entry.
            (_, []) if others.is_empty() || self.0.is_empty() => return Ok(()),
            _ => bail!("a row must have a name and one address"),
        };
        let earlier = self.0.insert(name.to_lowercase(), address.to_string());
        ensure!(
            earlier.is_none_or(|earlier| earlier.eq_ignore_ascii_case(&address)),
            "{name:?} has two addresses"
        );
        Ok(())
    }

    pub fn address_of(&self, name: &str) -> Option<&str> {
        if self.0.is_empty() {
            return None;
        }
        self.0.get(&name.to_lowercase()).map(String::as_str)
    }
}
