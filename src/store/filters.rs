//! The `filters` table.

use super::channels::ChannelNo;
use super::codec;
use super::error::Stored;
use super::sql::{Tx, params};

impl ChannelNo {
    /// The number under which the operator's filters and windows are stored. No channel has this number.
    pub const OPERATOR: Self = Self(0);
}

impl Tx<'_> {
    /// Saves a filter document, and returns its revision.
    pub fn save_filters(&mut self, channel: ChannelNo, json: &[u8]) -> Stored<i64> {
        let sql = "INSERT INTO filters (channel, revision, document) VALUES (?1, 1, ?2)
                   ON CONFLICT (channel) DO UPDATE SET revision = filters.revision + 1, \
                   document = excluded.document
                   RETURNING revision";
        let blob = codec::pack_bytes(1, json);
        let revision = self.one(sql, params![channel, &*blob], |row| row.int(0))?;
        Ok(revision.unwrap_or_default())
    }

    pub fn filter_revisions(&mut self) -> Stored<Vec<(ChannelNo, i64)>> {
        self.all("SELECT channel, revision FROM filters", params![], |row| {
            Ok((ChannelNo(row.int(0)?), row.int(1)?))
        })
    }

    /// A filter document's revision, and its JSON unless that is damaged.
    pub fn filters(&mut self, channel: ChannelNo) -> Stored<Option<(i64, Stored<String>)>> {
        let sql = "SELECT revision, document FROM filters WHERE channel = ?1";
        self.one(sql, params![channel], |row| {
            Ok((row.int(0)?, row.bytes(1).and_then(codec::unpack_text)))
        })
    }
}
