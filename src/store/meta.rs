//! The `meta` table, which holds named values about the database, such as its public key.

use super::error::Stored;
use super::sql::{Tx, params};

impl Tx<'_> {
    pub fn fact(&mut self, name: &str) -> Stored<Option<String>> {
        let sql = "SELECT value FROM meta WHERE name = ?1";
        self.one(sql, params![name], |row| row.text(0).map(str::to_owned))
    }

    pub fn save_fact(&mut self, name: &str, value: &str) -> Stored<()> {
        let sql = "INSERT INTO meta (name, value) VALUES (?1, ?2)
                   ON CONFLICT (name) DO UPDATE SET value = excluded.value";
        self.execute(sql, params![name, value])
    }

    pub(super) fn remove_fact(&mut self, name: &str) -> Stored<()> {
        self.execute("DELETE FROM meta WHERE name = ?1", params![name])
    }
}
