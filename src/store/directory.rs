//! The `directory` and `changes` tables of a closed network.
//!
//! Each write of an entry is a change with the next number, which becomes the entry's revision. Writes are serialized,
//! so a reader that asks for everything after the last revision that it saw misses nothing.

use super::error::Stored;
use super::sql::{Row, Tx, params};
use crate::model::account::Change;
use crate::model::identity::Identity;
use crate::model::time::{IsoTime, UnixMs};

impl Tx<'_> {
    /// Returns the revision and the JSON of each entry that was written after `revision`, oldest first.
    pub fn directory_entries_after(&mut self, revision: i64) -> Stored<Vec<(i64, String)>> {
        let sql = "SELECT revision, entry FROM directory WHERE revision > ?1 ORDER BY revision";
        self.all(sql, params![revision], |row| {
            Ok((row.int(0)?, row.text(1)?.to_owned()))
        })
    }

    /// Adds a change to the record, and returns its number.
    pub fn add_change(
        &mut self,
        made: UnixMs,
        author: Identity,
        subject: &str,
        what: &str,
    ) -> Stored<i64> {
        let sql = "SELECT coalesce(max(number), 0) FROM changes";
        let number = self.one(sql, params![], |row| row.int(0))?.unwrap_or(0) + 1;
        let sql =
            "INSERT INTO changes (number, made, author, subject, what) VALUES (?1, ?2, ?3, ?4, ?5)";
        self.execute(sql, params![number, made, &author, subject, what])?;
        Ok(number)
    }

    pub fn save_directory_entry(&mut self, key: &str, revision: i64, json: &str) -> Stored<()> {
        let sql = "INSERT INTO directory (key, revision, entry) VALUES (?1, ?2, ?3)
                   ON CONFLICT (key) DO UPDATE SET revision = excluded.revision, entry = excluded.entry";
        self.execute(sql, params![key, revision, json])
    }

    /// Returns the changes whose numbers are below `before`, newest first, for one subject or for all.
    pub fn changes_before(
        &mut self,
        subject: Option<&str>,
        before: i64,
        limit: usize,
    ) -> Stored<Vec<Change>> {
        const SELECT: &str =
            "SELECT number, made, author, subject, what FROM changes WHERE number < ?1";
        const NEWEST: &str = "ORDER BY number DESC LIMIT ?2";
        match subject {
            Some(subject) => {
                let sql = format!("{SELECT} AND subject = ?3 {NEWEST}");
                self.all(&sql, params![before, limit, subject], read_change)
            }
            None => self.all(
                &format!("{SELECT} {NEWEST}"),
                params![before, limit],
                read_change,
            ),
        }
    }
}

fn read_change(row: Row<'_>) -> Stored<Change> {
    let author: [u8; 20] = row.bytes(2)?;
    Ok(Change {
        number: row.int(0)?,
        made: IsoTime(row.time(1)?),
        author: Identity::ending_in(&author),
        subject: row.text(3)?.to_owned(),
        what: row.text(4)?.to_owned(),
    })
}
