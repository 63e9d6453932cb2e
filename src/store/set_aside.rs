//! The `set_aside` table: rows that could not be used, moved out of the way of the rest.

use super::error::{StoreError, Stored};
use super::sql::{Tx, params};

impl Tx<'_> {
    /// Saves a blob in the `set_aside` table and logs the cause. The caller removes it from its
    /// original table.
    pub fn set_aside(&mut self, kind: &str, cause: &str, content: &[u8]) -> Stored<()> {
        tracing::error!("{kind} set aside, in the table set_aside: {cause}");
        let sql = "INSERT INTO set_aside (kind, cause, content) VALUES (?1, ?2, ?3)";
        self.execute(sql, params![kind, cause, content])
    }

    /// Returns the value in `read`, the result of decoding `blob`. If the blob was damaged, sets it
    /// aside and returns `None`.
    pub fn or_set_aside<T>(
        &mut self,
        kind: &str,
        blob: &[u8],
        read: Stored<T>,
    ) -> Stored<Option<T>> {
        match read {
            Ok(value) => Ok(Some(value)),
            Err(StoreError::Damaged(cause)) => {
                self.set_aside(kind, &cause, blob)?;
                Ok(None)
            }
            Err(other) => Err(other),
        }
    }

    pub fn set_aside_count(&mut self) -> Stored<i64> {
        let count = self.one("SELECT count(*) FROM set_aside", params![], |row| {
            row.int(0)
        })?;
        Ok(count.unwrap_or(0))
    }
}
