//! The cell by which a statement can tell that it is whole.

use std::fmt;
use std::str::FromStr;

use sha2::{Digest, Sha256};

use super::earned::{ByChannel, Earned, EarnerAsset, channels_cell};

/// What a row says of itself and of its statement, as in `rows3-1a2b3c4d5e6f-9f8e7d6c`. It begins with letters, so that no
/// spreadsheet takes it for a number or a date.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Checksum {
    pub statement: StatementSum,
    row: [u8; 4],
}

/// The number of a statement's rows, and a hash of them that does not depend on their order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct StatementSum {
    pub rows: usize,
    hash: [u8; 6],
}

impl StatementSum {
    pub fn of(earned: &Earned) -> Self {
        let mut hasher = Sha256::new();
        for (account, channels) in earned {
            hasher.update(hash_row(account, channels));
        }
        let hash = hasher.finalize();
        Self {
            rows: earned.len(),
            hash: std::array::from_fn(|at| hash[at]),
        }
    }

    /// Returns the checksum of one of the statement's rows.
    pub fn for_row(self, account: &EarnerAsset, channels: &ByChannel) -> Checksum {
        let hash = hash_row(account, channels);
        Checksum {
            statement: self,
            row: std::array::from_fn(|at| hash[at]),
        }
    }
}

/// Hashes what `--since` reads of a row. Statements are kept for years, so this must never change.
fn hash_row((earner, asset): &EarnerAsset, channels: &ByChannel) -> [u8; 32] {
    Sha256::digest(format!("{earner} {asset} {}", channels_cell(channels))).into()
}

impl fmt::Display for Checksum {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let StatementSum { rows, hash } = self.statement;
        write!(
            out,
            "rows{rows}-{}-{}",
            hex::encode(hash),
            hex::encode(self.row)
        )
    }
}

impl FromStr for Checksum {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let parts = Vec::from_iter(text.trim_start_matches("rows").split('-'));
        let [rows, hash, row] = parts[..] else {
            anyhow::bail!("it must have three parts");
        };
        Ok(Self {
            statement: StatementSum {
                rows: rows.parse()?,
                hash: hex::decode_to_array(hash)?,
            },
            row: hex::decode_to_array(row)?,
        })
    }
}
