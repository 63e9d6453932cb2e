//! Opening a database file: creating it atomically, checking it before any write, and migrating it.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags};

use crate::store::folder::create_whole;

/// The largest file that gets an integrity check when it is opened. The check reads every page, so
/// without a limit the start-up time would grow with the log.
const CHECK_WHOLE_UP_TO_BYTES: u64 = 16 << 20;

const READER_CACHE_KIB: i64 = 512;

/// What one of the two database files must hold.
pub struct Schema {
    pub file_name: &'static str,
    application_id: i32,
    /// The schema migrations. The format version is the number applied. A released migration never changes.
    steps: &'static [&'static str],
}

pub const LEDGER: Schema = Schema {
    file_name: "ledger.db",
    application_id: i32::from_be_bytes(*b"TGle"),
    steps: &[
        include_str!("ledger-1.sql"),
        include_str!("ledger-2.sql"),
        include_str!("ledger-3.sql"),
        include_str!("ledger-4.sql"),
        include_str!("ledger-5.sql"),
        include_str!("ledger-6.sql"),
        include_str!("ledger-7.sql"),
        include_str!("ledger-8.sql"),
    ],
};

pub const JOURNAL: Schema = Schema {
    file_name: "journal.db",
    application_id: i32::from_be_bytes(*b"TGjo"),
    steps: &["CREATE TABLE journal (id INTEGER PRIMARY KEY, records BLOB NOT NULL) STRICT;"],
};

impl Schema {
    /// Opens the write connection. A missing file is created, and a file that fails a check is left
    /// untouched.
    pub fn open(&self, path: &Path) -> Result<Connection> {
        if !path.try_exists()? {
            // The file is built under a temporary name, so an empty file at `path` always means damage.
            create_whole(path, |draft| self.migrate(&mut Connection::open(draft)?, 0))
                .with_context(|| format!("cannot create {}", path.display()))?;
        }
        let damaged = || {
            format!(
                "{} is damaged, and was left untouched; restore it from a backup",
                path.display()
            )
        };
        let size_bytes = path.metadata()?.len();
        // SQLite would treat an empty file as a new database, and delete its write-ahead log.
        ensure!(size_bytes > 0, "{}: it is empty", damaged());
        let mut connection = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        let version = self.check(&connection, size_bytes).with_context(damaged)?;
        if version > self.steps.len() {
            let known = self.steps.len();
            bail!(
                "{} has format {version}, from a newer Tollgate: this one reads up to {known}",
                path.display()
            );
        }
        connection.execute_batch("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON")?;
        // A killed process can leave a commit that was written and not synced. This syncs it before
        // anyone reads it.
        if let Err(error) = connection.query_row("PRAGMA wal_checkpoint", [], |_| Ok(())) {
            tracing::warn!(%error, "cannot checkpoint {}", path.display());
        }
        connection.pragma_update(None, "journal_mode", "WAL")?;
        connection.pragma_update(None, "journal_size_limit", 64 << 20)?;
        self.migrate(&mut connection, version)
            .with_context(|| format!("cannot upgrade {}", path.display()))?;
        Ok(connection)
    }

    /// Opens another write connection to a file that a running sentry has open.
    pub fn attach(&self, path: &Path) -> Result<Connection> {
        let connection = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        connection.execute_batch("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON")?;
        let same_format = self.check(&connection, u64::MAX)? == self.steps.len();
        ensure!(
            same_format,
            "{} is in use by another version of Tollgate",
            path.display()
        );
        Ok(connection)
    }

    /// Checks the file's application id and, if the file is small, its integrity. Returns its format version.
    fn check(&self, connection: &Connection, size_bytes: u64) -> Result<usize> {
        let application_id: i32 =
            connection.pragma_query_value(None, "application_id", |row| row.get(0))?;
        ensure!(
            application_id == self.application_id,
            "it is not a Tollgate {}",
            self.file_name
        );
        if size_bytes <= CHECK_WHOLE_UP_TO_BYTES {
            let verdict: String =
                connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
            ensure!(verdict == "ok", "{verdict}");
        }
        let version: u32 = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
        Ok(version as usize)
    }

    fn migrate(&self, connection: &mut Connection, version: usize) -> Result<()> {
        for (number, step) in (1_i64..).zip(self.steps).skip(version) {
            let tx = connection.transaction()?;
            tx.execute_batch(step)?;
            tx.pragma_update(None, "application_id", self.application_id)?;
            tx.pragma_update(None, "user_version", number)?;
            tx.commit()?;
        }
        Ok(())
    }
}

pub fn open_reader(path: &Path) -> rusqlite::Result<Connection> {
    let connection = connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    // A small cache is enough, because the operating system caches the file too.
    connection.pragma_update(None, "cache_size", -READER_CACHE_KIB)?;
    // The first read opens the write-ahead log. Read now, since later there may be no file descriptor
    // to spare.
    connection.query_row("SELECT count(*) FROM sqlite_schema", [], |_| Ok(()))?;
    Ok(connection)
}

fn connect(path: &Path, flags: OpenFlags) -> rusqlite::Result<Connection> {
    let connection = Connection::open_with_flags(path, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    connection.busy_timeout(Duration::from_secs(5))?;
    connection.set_prepared_statement_cache_capacity(64);
    Ok(connection)
}
