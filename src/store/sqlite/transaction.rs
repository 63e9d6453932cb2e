//! A transaction on `ledger.db`.

use parking_lot::MutexGuard;
use rusqlite::types::{Assign, ValueRef};
use rusqlite::{Connection, ErrorCode, ToSql, params_from_iter};
use smallvec::SmallVec;

use super::journal::{JournalFile, PendingFold};
use crate::store::backend::Access;
use crate::store::error::{StoreError, Stored};
use crate::store::sql::{Row, Session, Tx, Value};

/// Returns the id of the last journal row that was folded into the ledger.
pub fn folded_through(ledger: &Connection) -> Stored<i64> {
    Ok(ledger
        .prepare_cached("SELECT folded_through FROM journal_mark")?
        .query_row([], |row| row.get(0))?)
}

/// An open transaction, rolled back when dropped.
pub struct Transaction<'a> {
    connection: MutexGuard<'a, Connection>,
    /// The journal, or `None` when another process owns it.
    journal: Option<&'a JournalFile>,
    pending: Vec<PendingFold>,
}

impl<'a> Transaction<'a> {
    pub fn begin(
        connection: MutexGuard<'a, Connection>,
        access: Access,
        journal: Option<&'a JournalFile>,
    ) -> Stored<Tx<'a>> {
        let mut session = Self {
            connection,
            journal,
            pending: Vec::new(),
        };
        let begin = match access {
            Access::Write => "BEGIN IMMEDIATE",
            Access::Read => "BEGIN",
        };
        session.execute(begin, &[])?;
        Ok(Tx::new(session))
    }
}

impl Session for Transaction<'_> {
    fn execute(&mut self, sql: &str, params: &[Value<'_>]) -> Stored<u64> {
        let mut statement = self.connection.prepare_cached(sql)?;
        Ok(statement.execute(params_from_iter(params))? as u64)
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

    /// Reads the unfolded rows and advances `journal_mark` in this transaction. Each row is thus folded
    /// exactly once, although the journal is in another file.
    fn take_journal(&mut self, max_bytes: usize) -> Stored<Vec<Vec<u8>>> {
        let Some(journal) = self.journal else {
            return Ok(Vec::new());
        };
        let (rows, pending) = journal.read_after(folded_through(&self.connection)?, max_bytes)?;
        if !rows.is_empty() {
            self.execute(
                "UPDATE journal_mark SET folded_through = ?1",
                &[pending.through.into()],
            )?;
            self.pending.push(pending);
        }
        Ok(rows)
    }

    fn commit(&mut self) -> Stored<()> {
        self.execute("COMMIT", &[])?;
        if let Some(journal) = self.journal {
            for pending in self.pending.drain(..) {
                journal.release(&pending);
            }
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

/// Converts a SQLite value. Floats and invalid UTF-8 are never stored, so they become null, which the
/// row's typed accessors then refuse.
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
