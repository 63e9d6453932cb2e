//! The `fresh_cells` and `rollups` tables. A row is a blob of cells, which only
//! analytics read.

use std::ops::Range;

use super::codec::Unpacked;
use super::error::Stored;
use super::sql::{Tx, params};
use crate::model::time::UnixMs;

/// A hash that identifies the owner of a rollup row. Hashes can collide, so readers must still check
/// the cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct OwnerKey(pub i64);

/// A group of owners whose fresh cells share rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Shard(pub i64);

/// How finely a rollup is divided. The numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Grain {
    /// The rollup is divided by minute, and omits where the ads were shown.
    Series = 0,
    /// The rollup is divided by period, and keeps every dimension.
    Details = 1,
    /// The rollup is divided by period, publisher and sub ID, and includes events that were not paid.
    Outcomes = 2,
    /// The rollup is divided by minute, keeps every dimension, and holds only what conversions were worth.
    Worth = 3,
}

impl Tx<'_> {
    pub fn add_fresh_cells(&mut self, period: UnixMs, shard: Shard, cells: &[u8]) -> Stored<()> {
        let sql = "INSERT INTO fresh_cells (period, shard, cells) VALUES (?1, ?2, ?3)";
        self.execute(sql, params![period, shard.0, cells])
    }

    /// The first period in this range that has fresh cells, and its first shard.
    pub fn first_fresh(&mut self, periods: Range<UnixMs>) -> Stored<Option<(UnixMs, Shard)>> {
        let sql = "SELECT period, shard FROM fresh_cells WHERE period >= ?1 AND period < ?2 \
                   ORDER BY period, shard LIMIT 1";
        self.one(sql, params![periods.start, periods.end], |row| {
            Ok((row.time(0)?, Shard(row.int(1)?)))
        })
    }

    pub fn each_fresh(
        &mut self,
        period: UnixMs,
        shard: Shard,
        mut visit: impl FnMut(&Unpacked) -> Stored<()>,
    ) -> Stored<()> {
        let sql = "SELECT cells FROM fresh_cells WHERE period = ?1 AND shard = ?2";
        self.each(sql, params![period, shard.0], |row| {
            visit(&Unpacked::new(row.bytes(0)?)?)
        })
    }

    /// Removes and returns one row of a shard.
    pub fn take_fresh(&mut self, period: UnixMs, shard: Shard) -> Stored<Option<Vec<u8>>> {
        let sql = "DELETE FROM fresh_cells
                   WHERE id = (SELECT id FROM fresh_cells WHERE period = ?1 AND shard = ?2 LIMIT 1)
                   RETURNING cells";
        self.one(sql, params![period, shard.0], |row| row.bytes(0))
    }

    pub fn add_rollup(
        &mut self,
        grain: Grain,
        owner: OwnerKey,
        period: UnixMs,
        cells: &[u8],
    ) -> Stored<()> {
        let sql = "INSERT INTO rollups (grain, owner, period, cells) VALUES (?1, ?2, ?3, ?4)";
        self.execute(sql, params![grain as i64, owner.0, period, cells])
    }

    pub fn each_rollup(
        &mut self,
        grain: Grain,
        owner: OwnerKey,
        periods: Range<UnixMs>,
        mut visit: impl FnMut(&Unpacked) -> Stored<()>,
    ) -> Stored<()> {
        let sql = "SELECT cells FROM rollups WHERE owner = ?1 AND grain = ?2 AND period >= ?3 \
                   AND period < ?4";
        let key = params![owner.0, grain as i64, periods.start, periods.end];
        self.each(sql, key, |row| visit(&Unpacked::new(row.bytes(0)?)?))
    }
}
