//! Reading back a statement that `tollgate payouts` printed, so that the next statement can continue from it.

mod checksum;
mod earned;
mod rows;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::fs::File;

use anyhow::{Result, ensure};
use encoding_rs::UTF_8;

pub use self::checksum::StatementSum;
pub use self::earned::{ByChannel, Earned, EarnerAsset, MAX_CELL_CHARACTERS, channels_cell, raise};
use super::spreadsheet;
use crate::model::asset::Assets;

const MAX_BYTES: u64 = 1 << 30;

/// What an earlier statement has covered.
pub struct Earlier {
    pub earned: Earned,
    /// Whether some rows have no checksum, so that a missing one would not be noticed.
    pub has_unchecked_rows: bool,
}

/// Reads a statement in JSON, in CSV or in a workbook. It fails if the statement can tell that it is not whole.
pub fn read(file: &File, sheet: Option<&str>, assets: &Assets) -> Result<Earlier> {
    // All that is read is ASCII, so notes in any code page may be garbled.
    let text = spreadsheet::read_whole(file, sheet, &rows::is_header, Some(UTF_8), MAX_BYTES)?;
    let rows = if text.trim_start().starts_with('[') {
        rows::from_json(&text, assets)?
    } else {
        rows::from_csv(&text, assets)?
    };
    // One file may hold several statements, such as one for each month.
    let mut statements = BTreeMap::<StatementSum, Earned>::new();
    let mut earlier = Earlier {
        earned: Earned::new(),
        has_unchecked_rows: false,
    };
    for row in rows {
        let covered = earlier.earned.entry(row.account).or_default();
        for (id, amount) in &row.channels {
            raise(covered, id, amount);
        }
        if let Some(checksum) = row.checksum {
            let rows = statements.entry(checksum.statement).or_default();
            rows.insert(row.account, row.channels);
        } else {
            earlier.has_unchecked_rows = true;
        }
    }
    for (printed, earned) in &statements {
        ensure!(
            StatementSum::of(earned) == *printed,
            "it was printed with {} rows, and only {} of them are there with their checksums",
            printed.rows,
            earned.len()
        );
    }
    Ok(earlier)
}
