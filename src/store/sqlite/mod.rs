//! The embedded backend: two SQLite files in WAL mode, with every commit synced.

pub mod beside;
mod file;
mod journal;

use anyhow::{Context, Result};
use parking_lot::{Mutex, MutexGuard};
use rusqlite::config::DbConfig;
use rusqlite::types::{Assign, ValueRef};
use rusqlite::{Connection, ErrorCode, ToSql, params_from_iter};
use smallvec::SmallVec;

use self::file::{JOURNAL, LEDGER, open_reader};
use self::journal::{JournalFile, Taken};
use super::folder::DataFolder;
use super::{Access, READERS, Row, Session, Store, StoreError, Stored, Tx, Value, free_reader};

const WRITER_CACHE_KIB: i64 = 4 << 10;

/// Fields drop in order, and the folder's lock must outlast the files.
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

fn folded_through(ledger: &Connection) -> Stored<i64> {
    Ok(ledger
        .prepare_cached("SELECT folded_through FROM journal_mark")?
        .query_row([], |row| row.get(0))?)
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

struct Transaction<'a> {
    connection: MutexGuard<'a, Connection>,
    /// `None` when another process has the journal.
    journal: Option<&'a JournalFile>,
    taken: Vec<Taken>,
}

impl<'a> Transaction<'a> {
    fn begin(
        connection: MutexGuard<'a, Connection>,
        access: Access,
        journal: Option<&'a JournalFile>,
    ) -> Stored<Tx<'a>> {
        let mut session = Self {
            connection,
            journal,
            taken: Vec::new(),
        };
        session.execute(
            if access == Access::Write {
                "BEGIN IMMEDIATE"
            } else {
                "BEGIN"
            },
            &[],
        )?;
        Ok(Tx::new(session))
    }
}

impl Session for Transaction<'_> {
    fn execute(&mut self, sql: &str, params: &[Value<'_>]) -> Stored<u64> {
        Ok(self
            .connection
            .prepare_cached(sql)?
            .execute(params_from_iter(params))? as u64)
    }

    fn each(
        &mut self,
        sql: &str,
        params: &[Value<'_>],
        visit: &mut dyn FnMut(Row<'_>) -> Stored<()>,
    ) -> Stored<()> {
        let mut query = self.connection.prepare_cached(sql)?;
        let columns = query.column_count();
        let mut rows = query.query(params_from_iter(params))?;
        while let Some(row) = rows.next()? {
            let values = (0..columns).map(|column| row.get_ref(column).map(read_value));
            visit(Row(
                &values.collect::<Result<SmallVec<[Value<'_>; 8]>, _>>()?
            ))?;
        }
        Ok(())
    }

    /// The mark moves in this transaction, so a row is folded exactly once though its file is another.
    fn take_journal(&mut self, max_bytes: usize) -> Stored<Vec<Vec<u8>>> {
        let Some(journal) = self.journal else {
            return Ok(Vec::new());
        };
        let (rows, taken) = journal.read_after(folded_through(&self.connection)?, max_bytes)?;
        if !rows.is_empty() {
            self.execute(
                "UPDATE journal_mark SET folded_through = ?1",
                &[taken.through.into()],
            )?;
            self.taken.push(taken);
        }
        Ok(rows)
    }

    fn commit(&mut self) -> Stored<()> {
        self.execute("COMMIT", &[])?;
        if let Some(journal) = self.journal {
            self.taken
                .drain(..)
                .for_each(|taken| journal.release(&taken));
        }
        Ok(())
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        if !self.connection.is_autocommit()
            && let Err(error) = self.connection.execute_batch("ROLLBACK")
        {
            tracing::error!(%error, "a transaction could not be rolled back");
        }
    }
}

/// A value of a type that nothing stores reads as null, which the reader of the row then refuses.
fn read_value(value: ValueRef<'_>) -> Value<'_> {
    match value {
        ValueRef::Integer(int) => Value::Int(int),
        ValueRef::Text(text) => str::from_utf8(text).map_or(Value::Null, Value::Text),
        ValueRef::Blob(bytes) => Value::Bytes(bytes),
        ValueRef::Null | ValueRef::Real(_) => Value::Null,
    }
}

impl ToSql for Value<'_> {
    fn to_sql(&self, parameter: Assign) -> rusqlite::Result<()> {
        let value = match *self {
            Self::Null => ValueRef::Null,
            Self::Int(int) => ValueRef::Integer(int),
            Self::Text(text) => ValueRef::Text(text.as_bytes()),
            Self::Bytes(bytes) => ValueRef::Blob(bytes),
        };
        value.to_sql(parameter)
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
                Self::Damaged(error.to_string())
            }
            _ => Self::Unavailable(error.to_string()),
        }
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
