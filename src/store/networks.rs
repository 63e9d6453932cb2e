//! The `networks` and `network_uses` tables.

use std::collections::BTreeSet;

use super::channels::ChannelNo;
use super::codec;
use super::error::{StoreError, Stored};
use super::sql::{Tx, params};
use crate::model::network_name::NetworkName;
use crate::model::reply::NetworkSummary;

impl Tx<'_> {
    pub fn save_network(&mut self, summary: &NetworkSummary, entries: &str) -> Stored<()> {
        let sql = "INSERT INTO networks (name, updated, size, digest, entries) VALUES (?1, ?2, ?3, ?4, ?5)
            ON CONFLICT (name) DO UPDATE SET updated = excluded.updated, size = excluded.size,
            digest = excluded.digest, entries = excluded.entries";
        let name = summary.name.as_str();
        let digest = summary.digest.as_str();
        let entries = codec::pack_bytes(1, entries.as_bytes());
        let values = params![name, summary.updated, summary.size, digest, &*entries];
        self.execute(sql, values)
    }

    /// Deletes a list, and says whether there was one.
    pub fn delete_network(&mut self, name: &NetworkName) -> Stored<bool> {
        let sql = "DELETE FROM networks WHERE name = ?1";
        Ok(self.execute_and_count(sql, params![name.as_str()])? > 0)
    }

    pub fn networks(&mut self) -> Stored<Vec<NetworkSummary>> {
        let sql = "SELECT name, size, updated, digest FROM networks ORDER BY name";
        self.all(sql, params![], |row| {
            let name = row.text(0)?.parse();
            Ok(NetworkSummary {
                name: name.map_err(|_| {
                    StoreError::Damaged("a stored list of networks has an invalid name".to_owned())
                })?,
                size: row.int(1)?,
                updated: row.time(2)?,
                digest: row.text(3)?.to_owned(),
            })
        })
    }

    /// Returns a list's entries, one per line, or `None` if there is no such list.
    pub fn network_entries(&mut self, name: &NetworkName) -> Stored<Option<String>> {
        let sql = "SELECT entries FROM networks WHERE name = ?1";
        self.one(sql, params![name.as_str()], |row| {
            codec::unpack_text(row.bytes(0)?)
        })
    }

    /// Records which lists a channel's filters refer to, replacing the earlier record.
    pub fn save_network_uses(
        &mut self,
        channel: ChannelNo,
        names: &BTreeSet<NetworkName>,
    ) -> Stored<()> {
        let sql = "DELETE FROM network_uses WHERE channel = ?1";
        self.execute(sql, params![channel])?;
        for name in names {
            let sql = "INSERT INTO network_uses (channel, name) VALUES (?1, ?2)";
            self.execute(sql, params![channel, name.as_str()])?;
        }
        Ok(())
    }

    /// Returns the channels whose filters refer to a list. The result may include [`ChannelNo::OPERATOR`].
    pub fn network_users(&mut self, name: &NetworkName) -> Stored<Vec<ChannelNo>> {
        let sql = "SELECT channel FROM network_uses WHERE name = ?1 ORDER BY channel";
        self.all(sql, params![name.as_str()], |row| {
            Ok(ChannelNo(row.int(0)?))
        })
    }
}
