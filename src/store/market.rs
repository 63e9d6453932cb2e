//! The `market_records` table: JSON documents by kind and key.
//!
//! Each write gets the next revision number. Writes are serialized, so a reader that asks for
//! everything after the last revision it saw misses nothing.

use super::error::{StoreError, Stored};
use super::sql::{Tx, params};

/// The key of the revision counter in the `meta` table. The counter is stored separately because the
/// row with the highest revision may be removed.
const REVISION_FACT: &str = "market_revision";

/// The kind of an image's record, which the sentry also looks for when a campaign is reviewed.
pub const IMAGE_KIND: &str = "image";

/// One of the market's documents.
pub struct MarketRecord {
    pub kind: String,
    pub key: String,
    pub revision: i64,
    pub json: String,
}

impl Tx<'_> {
    pub fn market_record(&mut self, kind: &str, key: &str) -> Stored<Option<String>> {
        let sql = "SELECT record FROM market_records WHERE kind = ?1 AND key = ?2";
        self.one(sql, params![kind, key], |row| {
            row.text(0).map(str::to_owned)
        })
    }

    /// The records of one kind, each with its key.
    pub fn market_records_of(&mut self, kind: &str) -> Stored<Vec<(String, String)>> {
        let sql = "SELECT key, record FROM market_records WHERE kind = ?1 ORDER BY key";
        self.all(sql, params![kind], |row| {
            Ok((row.text(0)?.to_owned(), row.text(1)?.to_owned()))
        })
    }

    /// The records written after a revision, oldest first.
    pub fn market_records_after(
        &mut self,
        revision: i64,
        except_kinds: [&str; 2],
        limit: usize,
    ) -> Stored<Vec<MarketRecord>> {
        let sql = "SELECT kind, revision, record, key FROM market_records
             WHERE revision > ?1 AND kind NOT IN (?2, ?3) ORDER BY revision LIMIT ?4";
        let [first, second] = except_kinds;
        self.all(sql, params![revision, first, second, limit], |row| {
            Ok(MarketRecord {
                kind: row.text(0)?.to_owned(),
                key: row.text(3)?.to_owned(),
                revision: row.int(1)?,
                json: row.text(2)?.to_owned(),
            })
        })
    }

    /// The revision of the last write.
    pub fn market_revision(&mut self) -> Stored<i64> {
        let Some(text) = self.fact(REVISION_FACT)? else {
            return Ok(0);
        };
        text.parse()
            .map_err(|_| StoreError::Damaged(format!("{REVISION_FACT} is not a number")))
    }

    pub fn save_market_record(&mut self, kind: &str, key: &str, json: &str) -> Stored<()> {
        let revision = self.market_revision()? + 1;
        self.save_fact(REVISION_FACT, &revision.to_string())?;
        let sql = "INSERT INTO market_records (kind, key, revision, record) VALUES (?1, ?2, ?3, ?4)
                   ON CONFLICT (kind, key) DO UPDATE SET revision = excluded.revision, \
                   record = excluded.record";
        self.execute(sql, params![kind, key, revision, json])
    }

    pub fn has_market_records(&mut self) -> Stored<bool> {
        Ok(self.fact(REVISION_FACT)?.is_some())
    }

    /// Copies every record, and returns how many there were.
    pub fn copy_market_into(&mut self, target: &mut Tx<'_>) -> Stored<u64> {
        let mut count = 0;
        let sql = "SELECT kind, key, record FROM market_records ORDER BY revision";
        self.each(sql, params![], |row| {
            count += 1;
            target.save_market_record(row.text(0)?, row.text(1)?, row.text(2)?)
        })?;
        Ok(count)
    }

    pub fn remove_market_record(&mut self, kind: &str, key: &str) -> Stored<()> {
        let sql = "DELETE FROM market_records WHERE kind = ?1 AND key = ?2";
        self.execute(sql, params![kind, key])
    }
}
