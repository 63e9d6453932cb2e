//! Copying a whole ledger from one backend to another.

use super::error::Stored;
use super::sql::{Tx, params};
use super::statements::{CLOSING_FACT, FENCE_FACT};

/// Each table with its columns, and the order that its rows must keep.
const TABLES: [(&str, &str, &str); 23] = [
    (
        "channels",
        "no, id, valid_until, leader, follower, leader_exhausted, follower_exhausted, \
         rules_revision, document, updated_rules, caps_earners",
        "no",
    ),
    (
        "accounts",
        "channel, spent, closed, impressions, clicks, conversions, spent_in_bulk",
        "channel",
    ),
    ("open_tallies", "channel, tally, last_event", "id"),
    (
        "aggregates",
        "channel, created, seq, prev_hash, hash, signature, tally",
        "channel, created",
    ),
    ("windows", "expires, batch", "id"),
    ("receipts", "key, expires, receipt", "key"),
    (
        "messages",
        "channel, sender, kind, received, state_root, body",
        "id",
    ),
    ("fresh_cells", "period, shard, cells", "id"),
    (
        "rollups",
        "grain, owner, period, cells",
        "owner, grain, period",
    ),
    ("filters", "channel, revision, document", "channel"),
    ("networks", "name, updated, size, digest, entries", "name"),
    ("network_uses", "channel, name", "channel"),
    ("earners", "channel, batch", "id"),
    ("uploads", "channel, expires, batch", "id"),
    ("tombstones", "channel_id", "id"),
    ("set_aside", "kind, cause, content", "id"),
    ("directory", "key, revision, entry", "revision"),
    ("changes", "number, made, author, subject, what", "number"),
    ("statements", "number, summary, document", "number"),
    ("clicks", "key, channel, expires, click", "key"),
    ("click_counts", "channel, remembered", "channel"),
    ("postback_keys", "channel, replaced", "channel"),
    ("renewals", "channel, successor", "channel"),
];

impl Tx<'_> {
    /// Returns whether the database holds none of a sentry's data.
    pub fn is_empty(&mut self) -> Stored<bool> {
        let any = "SELECT no FROM channels UNION ALL SELECT channel FROM filters
            UNION ALL SELECT size FROM networks UNION ALL SELECT number FROM changes
                   UNION ALL SELECT number FROM statements LIMIT 1";
        Ok(!self.exists(any, params![])?)
    }

    /// Copies all of a sentry's rows into `target`. `progress` is called for each row, with its table's name.
    pub fn copy_into(
        &mut self,
        target: &mut Tx<'_>,
        mut progress: impl FnMut(&'static str),
    ) -> Stored<()> {
        for (table, columns, order) in TABLES {
            let places: Vec<String> = (1..=columns.split(',').count())
                .map(|place| format!("?{place}"))
                .collect();
            let insert = format!(
                "INSERT INTO {table} ({columns}) VALUES ({})",
                places.join(", ")
            );
            let sql = format!("SELECT {columns} FROM {table} ORDER BY {order}");
            self.each(&sql, params![], |row| {
                progress(table);
                target.execute(&insert, row.0)
            })?;
        }
        for name in [CLOSING_FACT, FENCE_FACT] {
            match self.fact(name)? {
                Some(value) => target.save_fact(name, &value)?,
                // A node that was started on the empty database has recorded facts that are not true of this data.
                None => target.remove_fact(name)?,
            }
        }
        // A closed network's market keeps its records beside the ledger.
        self.copy_market_into(target).map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::folder::DataFolder;
    use crate::store::sqlite::Sqlite;
    use crate::store::{Access, Store};

    #[test]
    fn no_column_of_the_sentry_is_left_out() {
        let folder = tempfile::tempdir().unwrap();
        let store = Sqlite::open(DataFolder::lock(folder.path()).unwrap()).unwrap();
        let sql = "SELECT t.name, c.name FROM sqlite_schema t, pragma_table_info(t.name) c \
             WHERE t.type = 'table'
                   AND t.name NOT IN ('meta', 'journal_mark', 'market_records', 'sqlite_sequence')
                   AND NOT (c.name = 'id' AND c.pk)";
        let tx = &mut store.begin(Access::Read).unwrap();
        let mut stored = tx
            .all(sql, &[], |row| {
                Ok(format!("{}.{}", row.text(0)?, row.text(1)?))
            })
            .unwrap();
        let copied = TABLES.iter().flat_map(|(table, columns, _)| {
            columns
                .split(", ")
                .map(move |column| format!("{table}.{column}"))
        });
        let mut copied: Vec<String> = copied.collect();
        stored.sort();
        copied.sort();
        assert_eq!(stored, copied);
    }
}
