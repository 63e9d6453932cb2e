//! The embedded backend: two SQLite files in WAL mode, with every commit synced.

pub mod beside;
mod file;
mod journal;
mod transaction;

use anyhow::{Context, Result};
use parking_lot::Mutex;
use rusqlite::Connection;
use rusqlite::config::DbConfig;

use self::file::{JOURNAL, LEDGER, open_reader};
use self::journal::JournalFile;
use self::transaction::{Transaction, folded_through};
use super::backend::{Access, READERS, Store, free_reader};
use super::error::Stored;
use super::folder::DataFolder;
use super::sql::Tx;

const WRITER_CACHE_KIB: i64 = 4 << 10;

/// The two files of a data folder. Fields drop in order, and the folder's lock must outlast the
/// files.
pub struct Sqlite {
    readers: [Mutex<Connection>; READERS],

    writer: Mutex<Connection>,
    journal: JournalFile,
    _folder: DataFolder,
}

impl Sqlite {
    pub fn open(folder: DataFolder) -> Result<Self> {
        let path = folder.file(LEDGER.file_name);
        let writer = LEDGER.open(&path)?;
        writer.pragma_update(None, "cache_size", -WRITER_CACHE_KIB)?;
        let folded_through = folded_through(&writer).with_context(|| path.display().to_string())?;
        let journal = JournalFile::open(&folder.file(JOURNAL.file_name), folded_through)?;
        for connection in [&writer, &*journal.writer.lock()] {
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;
        }
        let reader = || open_reader(&path).map(Mutex::new);
        Ok(Self {
            readers: [reader()?, reader()?, reader()?, reader()?],

            writer: Mutex::new(writer),
            journal,
            _folder: folder,
        })
    }
}

impl Store for Sqlite {
    fn append(&self, row: &[u8]) -> Stored<()> {
        self.journal.append(row)
    }

    fn backlog_bytes(&self) -> u64 {
        self.journal.backlog_bytes()
    }

    fn begin(&self, access: Access) -> Stored<Tx<'_>> {
        let connection = if access == Access::Write {
            self.writer.lock()
        } else {
            free_reader(&self.readers)
        };
        Transaction::begin(connection, access, Some(&self.journal))
    }
}

#[cfg(test)]
mod tests {
    /// Before 3.51.3, a commit could be lost when two processes wrote to one file in WAL mode, as
    /// `prune` does beside a sentry.
    #[test]
    fn the_linked_sqlite_does_not_have_the_wal_reset_bug() {
        assert!(
            rusqlite::version_number() >= 3_051_003,
            "{}",
            rusqlite::version()
        );
    }
}
