//! The journal's database, `journal.db`. It is a separate file so that no fold, seal or query can delay
//! a commit.

use std::path::Path;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::SeqCst};

use anyhow::{Result, ensure};
use parking_lot::Mutex;
use rusqlite::Connection;

use super::file::{JOURNAL, open_reader};
use crate::store::error::Stored;

/// The journal of a data folder.
pub struct JournalFile {
    // The reader is declared first so that it closes before the writer. The last connection to close
    // checkpoints and removes the write-ahead log, which a read-only connection cannot do.
    reader: Mutex<Connection>,
    pub(super) writer: Mutex<Connection>,
    last_id: AtomicI64,
    folded_through: AtomicI64,
    deleted_before: AtomicI64,
    backlog_bytes: AtomicU64,
}

/// The last id and the total size of the journal rows that a fold has read but not yet committed.
pub struct PendingFold {
    pub through: i64,
    bytes: u64,
}

impl JournalFile {
    pub fn open(path: &Path, folded_through: i64) -> Result<Self> {
        let writer = JOURNAL.open(path)?;
        let (first, last, backlog_bytes): (Option<i64>, Option<i64>, i64) = writer.query_row(
            "SELECT min(id), max(id), coalesce(sum(length(records)), 0) FROM journal WHERE id > ?1",
            [folded_through],
            |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)),
        )?;
        ensure!(
            first.is_none_or(|first| first == folded_through + 1),
            "ledger.db is missing or older than {}, so acknowledged events would be lost; \
             to restore a backup, put it in an empty folder",
            path.display()
        );
        Ok(Self {
            reader: Mutex::new(open_reader(path)?),
            writer: Mutex::new(writer),
            last_id: last.unwrap_or(folded_through).into(),
            folded_through: folded_through.into(),
            deleted_before: 0.into(),
            backlog_bytes: backlog_bytes.unsigned_abs().into(),
        })
    }

    pub fn append(&self, row: &[u8]) -> Stored<()> {
        let mut writer = self.writer.lock();
        let id = self.last_id.load(SeqCst) + 1;
        let folded_through = self.folded_through.load(SeqCst);
        let insert = |connection: &Connection| {
            connection
                .prepare_cached("INSERT INTO journal (id, records) VALUES (?1, ?2)")?
                .execute((id, row))
        };
        if self.deleted_before.load(SeqCst) < folded_through {
            // Folded rows are deleted in the same commit as the new row, which saves a commit of their own.
            let tx = writer.transaction()?;
            tx.prepare_cached("DELETE FROM journal WHERE id <= ?1")?
                .execute([folded_through])?;
            insert(&tx)?;
            tx.commit()?;
            self.deleted_before.store(folded_through, SeqCst);
        } else {
            insert(&writer)?;
        }
        self.backlog_bytes.fetch_add(row.len() as u64, SeqCst);
        self.last_id.store(id, SeqCst);
        Ok(())
    }

    /// Reads the rows after the id `folded_through`, up to and including the one that brings their size
    /// to `max_bytes`.
    pub fn read_after(
        &self,
        folded_through: i64,
        max_bytes: usize,
    ) -> Stored<(Vec<Vec<u8>>, PendingFold)> {
        let last_id = self.last_id.load(SeqCst);
        let mut found = Vec::new();
        let mut pending = PendingFold {
            through: folded_through,
            bytes: 0,
        };
        let reader = self.reader.lock();
        let mut query = reader.prepare_cached(
            "SELECT id, records FROM journal WHERE id > ?1 AND id <= ?2 ORDER BY id",
        )?;
        let mut rows = query.query([folded_through, last_id])?;
        while pending.bytes < max_bytes as u64
            && let Some(row) = rows.next()?
        {
            let records: Vec<u8> = row.get(1)?;
            pending = PendingFold {
                through: row.get(0)?,
                bytes: pending.bytes + records.len() as u64,
            };
            found.push(records);
        }
        Ok((found, pending))
    }

    /// Marks rows as folded, so that the next append deletes them. Call this only once the ledger has
    /// them durably.
    pub fn release(&self, pending: &PendingFold) {
        debug_assert!(pending.through <= self.last_id.load(SeqCst));
        self.folded_through.store(pending.through, SeqCst);
        self.backlog_bytes.fetch_sub(pending.bytes, SeqCst);
    }

    pub fn backlog_bytes(&self) -> u64 {
        self.backlog_bytes.load(SeqCst)
    }
}
