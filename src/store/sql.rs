//! The minimal SQL interface that the queries need from a backend.

use super::error::{StoreError, Stored};
use crate::model::identity::Identity;
use crate::model::time::UnixMs;

/// A parameter of a query, or a column of a row.
#[derive(Clone, Copy, Debug)]
pub enum Value<'a> {
    Null,
    Int(i64),
    Text(&'a str),
    Bytes(&'a [u8]),
}

/// An open transaction, rolled back when dropped. Parameters are written `?1`, `?2` and so on.
pub trait Session {
    /// Runs a statement, and returns the number of rows changed.
    fn execute(&mut self, sql: &str, params: &[Value<'_>]) -> Stored<u64>;

    fn each(
        &mut self,
        sql: &str,
        params: &[Value<'_>],
        visit: &mut dyn FnMut(Row<'_>) -> Stored<()>,
    ) -> Stored<()>;

    /// Takes the oldest journal rows, up to and including the one that brings their size to
    /// `max_bytes`. The rows leave the journal if and only if this transaction commits.
    fn take_journal(&mut self, max_bytes: usize) -> Stored<Vec<Vec<u8>>>;

    fn append(&mut self, _row: &[u8]) -> Stored<()> {
        Err(StoreError::Unavailable(
            "this store's journal takes no part in transactions".to_owned(),
        ))
    }

    fn commit(&mut self) -> Stored<()>;
}

/// An open transaction on either backend. The queries are its methods.
pub struct Tx<'a>(Box<dyn Session + 'a>);

impl<'a> Tx<'a> {
    pub(super) fn new(session: impl Session + 'a) -> Self {
        Self(Box::new(session))
    }

    pub fn take_journal(&mut self, max_bytes: usize) -> Stored<Vec<Vec<u8>>> {
        self.0.take_journal(max_bytes)
    }

    pub fn append(&mut self, row: &[u8]) -> Stored<()> {
        self.0.append(row)
    }

    pub fn commit(mut self) -> Stored<()> {
        self.0.commit()
    }

    pub(super) fn execute(&mut self, sql: &str, params: &[Value<'_>]) -> Stored<()> {
        self.0.execute(sql, params).map(drop)
    }

    /// Runs a statement, and returns the number of rows that it changed.
    pub(super) fn execute_and_count(&mut self, sql: &str, params: &[Value<'_>]) -> Stored<u64> {
        self.0.execute(sql, params)
    }

    /// Returns whether a query finds a row.
    pub(super) fn exists(&mut self, sql: &str, params: &[Value<'_>]) -> Stored<bool> {
        Ok(self.one(sql, params, |_| Ok(()))?.is_some())
    }

    pub(super) fn each(
        &mut self,
        sql: &str,
        params: &[Value<'_>],
        mut visit: impl FnMut(Row<'_>) -> Stored<()>,
    ) -> Stored<()> {
        self.0.each(sql, params, &mut visit)
    }

    pub(super) fn all<T>(
        &mut self,
        sql: &str,
        params: &[Value<'_>],
        mut read: impl FnMut(Row<'_>) -> Stored<T>,
    ) -> Stored<Vec<T>> {
        let mut found = Vec::new();
        self.each(sql, params, |row| {
            found.push(read(row)?);
            Ok(())
        })?;
        Ok(found)
    }

    /// Runs a query that returns at most one row, and converts that row with `read`.
    pub(super) fn one<T>(
        &mut self,
        sql: &str,
        params: &[Value<'_>],
        read: impl FnMut(Row<'_>) -> Stored<T>,
    ) -> Stored<Option<T>> {
        Ok(self.all(sql, params, read)?.pop())
    }
}

/// A row that a query gave.
#[derive(Clone, Copy)]
pub struct Row<'a>(pub &'a [Value<'a>]);

impl<'a> Row<'a> {
    pub fn is_null(self, index: usize) -> bool {
        matches!(self.0.get(index), Some(Value::Null))
    }

    pub fn int(self, index: usize) -> Stored<i64> {
        match self.0.get(index) {
            Some(&Value::Int(int)) => Ok(int),
            _ => Err(wrong_type(index)),
        }
    }

    pub fn flag(self, index: usize) -> Stored<bool> {
        Ok(self.int(index)? != 0)
    }

    pub fn time(self, index: usize) -> Stored<UnixMs> {
        self.int(index).map(UnixMs)
    }

    pub fn text(self, index: usize) -> Stored<&'a str> {
        match self.0.get(index) {
            Some(&Value::Text(text)) => Ok(text),
            _ => Err(wrong_type(index)),
        }
    }

    /// Reads a blob column, as a slice, a vector or a fixed-length array.
    pub fn bytes<T: TryFrom<&'a [u8]>>(self, index: usize) -> Stored<T> {
        match self.0.get(index) {
            Some(&Value::Bytes(bytes)) => bytes.try_into().map_err(|_| wrong_type(index)),
            _ => Err(wrong_type(index)),
        }
    }
}

fn wrong_type(column: usize) -> StoreError {
    StoreError::Damaged(format!("column {column} of a row holds the wrong type"))
}

impl From<i64> for Value<'_> {
    fn from(int: i64) -> Self {
        Self::Int(int)
    }
}

impl From<usize> for Value<'_> {
    fn from(count: usize) -> Self {
        Self::Int(count.try_into().unwrap_or(i64::MAX))
    }
}

impl From<u64> for Value<'_> {
    fn from(count: u64) -> Self {
        Self::Int(count.try_into().unwrap_or(i64::MAX))
    }
}

impl From<bool> for Value<'_> {
    fn from(flag: bool) -> Self {
        Self::Int(flag.into())
    }
}

impl From<UnixMs> for Value<'_> {
    fn from(time: UnixMs) -> Self {
        Self::Int(time.0)
    }
}

impl From<Option<UnixMs>> for Value<'_> {
    fn from(time: Option<UnixMs>) -> Self {
        time.map_or(Self::Null, Self::from)
    }
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl<'a> From<&'a [u8]> for Value<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self::Bytes(bytes)
    }
}

impl<'a> From<&'a Identity> for Value<'a> {
    fn from(identity: &'a Identity) -> Self {
        Self::Bytes(identity.as_bytes())
    }
}

/// Builds a query's parameter list from values that convert to [`Value`].
macro_rules! params {
    ($($value:expr),* $(,)?) => { &[$($crate::store::sql::Value::from($value)),*] };
}
pub(super) use params;
