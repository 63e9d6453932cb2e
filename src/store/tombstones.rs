//! The `tombstones` table. A channel that has one is gone, even while its rows are being deleted.

use super::error::Stored;
use super::sql::{Tx, params};

/// The id of a row in the `tombstones` table, used as a cursor.
#[derive(Clone, Copy, Default)]
pub struct TombstoneNo(i64);

impl Tx<'_> {
    pub fn add_tombstone(&mut self, channel_id: &str) -> Stored<()> {
        let sql = "INSERT INTO tombstones (channel_id) VALUES (?1) ON CONFLICT DO NOTHING";
        self.execute(sql, params![channel_id])
    }

    pub fn has_tombstone(&mut self, channel_id: &str) -> Stored<bool> {
        let sql = "SELECT id FROM tombstones WHERE channel_id = ?1";
        self.exists(sql, params![channel_id])
    }

    /// Returns the ids of the channels that got a tombstone after the cursor `after`, oldest first.
    pub fn tombstones_after(&mut self, after: TombstoneNo) -> Stored<Vec<(TombstoneNo, String)>> {
        let sql = "SELECT id, channel_id FROM tombstones WHERE id > ?1 ORDER BY id";
        self.all(sql, params![after.0], |row| {
            Ok((TombstoneNo(row.int(0)?), row.text(1)?.to_owned()))
        })
    }
}
