//! Deleting pruned rows, a bounded batch at a time so that a running sentry never waits long.

use super::channels::{ChannelNo, read_id};
use super::error::Stored;
use super::messages::MessagePlace;
use super::rollups::OwnerKey;
use super::sql::{Tx, Value, params};
use crate::model::channel::ChannelId;
use crate::model::message::MessageKind;
use crate::model::spec::Role;
use crate::model::time::UnixMs;

const BATCH: usize = 1_000;

/// A selection of rows in one table, to be counted or deleted.
pub struct RowSelection {
    table: &'static str,
    /// A column that identifies each of the selected rows.
    key: &'static str,
    condition: &'static str,
    params: Vec<Value<'static>>,
}

impl RowSelection {
    /// Selects the messages of one sender and kind that were received before `before` and are older
    /// than `first_kept`, except for `spared`.
    pub fn messages(
        (channel, sender, kind): (ChannelNo, Role, MessageKind),
        before: UnixMs,
        first_kept: MessagePlace,
        spared: Option<MessagePlace>,
    ) -> Self {
        let spared = spared.map_or(0, |place| place.id);
        Self {
            table: "messages",
            key: "id",
            condition: "channel = ?1 AND sender = ?2 AND kind = ?3 AND received < ?4 \
                        AND (received, id) < (?5, ?6) AND id <> ?7",
            params: params![
                channel,
                sender,
                kind.name(),
                before,
                first_kept.received,
                first_kept.id,
                spared
            ]
            .to_vec(),
        }
    }

    /// Selects all of a channel's rows, table by table. The channel and its stored spend come last, so the
    /// deletion can be interrupted at any point and resumed.
    pub fn of_channel(channel: ChannelNo, rollups: Option<OwnerKey>) -> Vec<Self> {
        let rows = |table, key, condition, value: Value<'static>| Self {
            table,
            key,
            condition,
            params: vec![value],
        };
        // The index of messages begins with their kind.
        let messages = MessageKind::ALL.map(|kind| Self {
            table: "messages",
            key: "id",
            condition: "kind = ?1 AND channel = ?2",
            params: params![kind.name(), channel].to_vec(),
        });
        let own = [
            rows("aggregates", "created", "channel = ?1", channel.into()),
            rows("earners", "id", "channel = ?1", channel.into()),
            rows("uploads", "id", "channel = ?1", channel.into()),
            rows("filters", "channel", "channel = ?1", channel.into()),
            rows("network_uses", "channel", "channel = ?1", channel.into()),
            rows("postback_keys", "channel", "channel = ?1", channel.into()),
            rows("renewals", "channel", "channel = ?1", channel.into()),
            rows("channels", "no", "no = ?1", channel.into()),
            rows("accounts", "channel", "channel = ?1", channel.into()),
        ];
        rollups
            .map(|owner| rows("rollups", "period", "owner = ?1", owner.0.into()))
            .into_iter()
            .chain(messages)
            .chain(own)
            .collect()
    }
}

impl Tx<'_> {
    /// Every channel, with its `validUntil`.
    pub fn channel_ends(&mut self) -> Stored<Vec<(ChannelNo, ChannelId, UnixMs)>> {
        let sql = "SELECT no, id, valid_until FROM channels";
        self.all(sql, params![], |row| {
            Ok((ChannelNo(row.int(0)?), read_id(row, 1)?, row.time(2)?))
        })
    }

    pub fn count(&mut self, rows: &RowSelection) -> Stored<u64> {
        let sql = format!(
            "SELECT count(*) FROM {} WHERE {}",
            rows.table, rows.condition
        );
        let count = self.one(&sql, &rows.params, |row| row.int(0))?;
        Ok(count.unwrap_or(0).unsigned_abs())
    }

    /// Deletes a batch of the rows, and returns how many that was.
    pub fn delete_some(&mut self, rows: &RowSelection) -> Stored<u64> {
        let (table, key, condition) = (rows.table, rows.key, rows.condition);
        let some = format!("SELECT {key} FROM {table} WHERE {condition} LIMIT {BATCH}");
        let sql = format!("DELETE FROM {table} WHERE {condition} AND {key} IN ({some})");
        self.execute_and_count(&sql, &rows.params)
    }
}
