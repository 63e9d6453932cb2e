//! The cluster's backend.
//!
//! Nodes append to the journal side by side. Every other write holds one advisory lock, as SQLite's
//! one writer would, so the ledger's logic is the same on both and a log cannot fork.

mod connection;
mod tls;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use parking_lot::{MappedMutexGuard, Mutex, MutexGuard};
use tokio_postgres::config::TargetSessionAttrs;

use self::connection::{Connection, Switchovers};
use super::backend::{Access, READERS, Store, free_reader};
use super::error::{StoreError, Stored};
use super::sql::{Row, Session, Tx, Value, params};
use crate::config::Cluster;

/// The schema migrations. The format version is the number applied. A released migration never changes.
const STEPS: &[&str] = &[
    include_str!("schema-1.sql"),
    include_str!("schema-2.sql"),
    include_str!("schema-3.sql"),
    include_str!("schema-4.sql"),
    include_str!("schema-5.sql"),
    include_str!("schema-6.sql"),
    include_str!("schema-7.sql"),
    include_str!("schema-8.sql"),
];
/// The key of the advisory lock that writers hold. Advisory locks are per database, so both lock keys
/// include a hash of the schema's name.
const WRITE_LOCK: &str = "1413958657, hashtext(current_schema())";
const NODE_LOCK: &str = "1413958658, hashtext(current_schema())";
const APPEND: &str = "INSERT INTO journal (records) VALUES (?1)";
const TOOL_TIMEOUT: Duration = Duration::from_secs(600);

/// How a process shares the database.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sharing {
    /// The process is a service. If it freezes in a transaction, the server ends the transaction, so
    /// that the other nodes can continue.
    Node,
    /// The process is a command that may run while nodes are running.
    Beside,
    /// The process is a command that needs all nodes to be stopped.
    Alone,
}

type ConnectionSlot = Mutex<Option<Connection>>;

/// A cluster's database.
pub struct Postgres {
    config: tokio_postgres::Config,
    tls: tls::Connector,
    timeout: Duration,
    sharing: Sharing,
    switchovers: Switchovers,
    journal: ConnectionSlot,
    writer: ConnectionSlot,
    readers: [ConnectionSlot; READERS],
    /// The journal bytes that were still unfolded after this process's last fold.
    backlog_bytes: AtomicU64,
}

impl Postgres {
    pub fn open(cluster: &Cluster, sharing: Sharing) -> Result<Self> {
        let (mut config, tls) =
            tls::parse_url(&cluster.postgres_url).context("cluster.postgres_url")?;
        config
            .application_name("tollgate")
            // If the URL lists several hosts, this selects the primary.
            .target_session_attrs(TargetSessionAttrs::ReadWrite)
            .keepalives_idle(Duration::from_secs(30));
        let timeout = if sharing == Sharing::Node {
            cluster.postgres_timeout
        } else {
            TOOL_TIMEOUT
        };

        let store = Self {
            config,
            tls,
            timeout,
            sharing,
            switchovers: Switchovers::default(),
            journal: ConnectionSlot::default(),
            writer: ConnectionSlot::default(),
            readers: Default::default(),
            backlog_bytes: AtomicU64::new(0),
        };
        store.migrate().context("cluster.postgres_url")?;
        Ok(store)
    }

    /// Applies the missing migrations. It holds the write lock, so when nodes start together only the
    /// first has work to do.
    fn migrate(&self) -> Result<()> {
        let mut session = self.session(Access::Write)?;
        if self.sharing == Sharing::Alone {
            let lock = format!("SELECT pg_try_advisory_lock({NODE_LOCK})");
            let is_alone = first_int(&mut session.connection, &lock)? == 1;
            ensure!(
                is_alone,
                "the database is in use by another tollgate process: stop every node first"
            );
        }
        session
            .connection
            .script("CREATE TABLE IF NOT EXISTS tollgate_format (version BIGINT NOT NULL)")?;
        let sql = "SELECT count(*) FROM tollgate_format";
        let version = first_int(&mut session.connection, sql)?;
        let known = STEPS.len() as i64;
        ensure!(
            version <= known,
            "the database has format {version}, from a newer Tollgate: this one reads up to {known}"
        );
        for (number, step) in (1_i64..).zip(STEPS).skip(version as usize) {
            session
                .connection
                .slow_script(step, TOOL_TIMEOUT.max(self.timeout))?;
            session.execute("INSERT INTO tollgate_format VALUES (?1)", params![number])?;
        }
        Ok(session.commit()?)
    }

    /// Advances the sequence of channel numbers past the channels that were copied in with their own numbers.
    pub fn continue_numbering(tx: &mut Tx<'_>) -> Stored<()> {
        tx.execute(
            "SELECT setval(pg_get_serial_sequence('channels', 'no'), max(no)) FROM channels",
            params![],
        )
    }

    fn connected<'a>(
        &self,
        mut slot: MutexGuard<'a, Option<Connection>>,
    ) -> Stored<MappedMutexGuard<'a, Connection>> {
        let mut open = slot.take();
        open.take_if(|connection| !connection.is_usable());
        let connection = match open {
            Some(connection) => connection,
            None => self.connect().map_err(StoreError::certain)?,
        };
        Ok(MutexGuard::map(slot, |slot| slot.insert(connection)))
    }

    fn connect(&self) -> Stored<Connection> {
        let mut connection =
            Connection::open(&self.config, &self.tls, self.timeout, &self.switchovers)?;
        // A stricter setting, such as `remote_apply`, is kept.
        connection.script(
            "SELECT set_config('synchronous_commit', 'on', false)
             WHERE current_setting('synchronous_commit') = 'off'",
        )?;
        if self.sharing == Sharing::Node {
            let millis = self.timeout.as_millis();
            connection.script(&format!(
                "SET lock_timeout = {millis}; SET idle_in_transaction_session_timeout = {}",
                2 * millis
            ))?;
            let lock = format!("SELECT pg_try_advisory_lock_shared({NODE_LOCK})");
            if first_int(&mut connection, &lock)? != 1 {
                return Err(StoreError::Unavailable(
                    "an import or a migration has locked the database".to_owned(),
                ));
            }
        }
        Ok(connection)
    }

    fn session(&self, access: Access) -> Stored<Transaction<'_>> {
        match access {
            Access::Read => self.start(
                free_reader(&self.readers),
                "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
            ),
            Access::Write => {
                // With `READ COMMITTED`, each later statement sees everything that the lock's previous
                // holder committed.
                let lock = format!("SELECT pg_advisory_xact_lock({WRITE_LOCK})");
                let begin = format!("BEGIN ISOLATION LEVEL READ COMMITTED; {lock}");
                self.start(self.writer.lock(), &begin)
            }
        }
    }

    fn start<'a>(
        &'a self,
        slot: MutexGuard<'a, Option<Connection>>,
        begin: &str,
    ) -> Stored<Transaction<'a>> {
        let mut session = Transaction {
            connection: self.connected(slot)?,
            is_open: true,
            backlog_bytes: &self.backlog_bytes,
        };
        session
            .connection
            .script(begin)
            .map_err(StoreError::certain)?;
        Ok(session)
    }
}

pub fn check_url(url: &str) -> Result<()> {
    tls::parse_url(url)
        .map(drop)
        .context("cluster.postgres_url")
}

fn first_int(connection: &mut Connection, sql: &str) -> Stored<i64> {
    let mut found = 0;
    connection.each(sql, &[], &mut |row| {
        found = row.int(0)?;
        Ok(())
    })?;
    Ok(found)
}

impl Store for Postgres {
    fn append(&self, row: &[u8]) -> Stored<()> {
        self.connected(self.journal.lock())?
            .execute(APPEND, params![row])
            .map(drop)
    }

    fn backlog_bytes(&self) -> u64 {
        self.backlog_bytes.load(Relaxed)
    }

    fn may_have_backlog(&self) -> bool {
        true
    }

    fn begin(&self, access: Access) -> Stored<Tx<'_>> {
        self.session(access).map(Tx::new)
    }

    fn begin_append(&self) -> Stored<Option<Tx<'_>>> {
        let session = self.start(self.journal.lock(), "BEGIN ISOLATION LEVEL READ COMMITTED")?;
        Ok(Some(Tx::new(session)))
    }
}

/// An open transaction. Only its commit can be uncertain: if anything before that fails, no commit
/// is ever sent.
struct Transaction<'a> {
    connection: MappedMutexGuard<'a, Connection>,
    is_open: bool,
    backlog_bytes: &'a AtomicU64,
}

impl Session for Transaction<'_> {
    fn execute(&mut self, sql: &str, params: &[Value<'_>]) -> Stored<u64> {
        self.connection
            .execute(sql, params)
            .map_err(StoreError::certain)
    }

    fn each(
        &mut self,
        sql: &str,
        params: &[Value<'_>],
        visit: &mut dyn FnMut(Row<'_>) -> Stored<()>,
    ) -> Stored<()> {
        self.connection
            .each(sql, params, visit)
            .map_err(StoreError::certain)
    }

    /// Takes journal rows by deleting them. Ids commit out of order, so a high-water mark could not
    /// record which rows have been folded.
    fn take_journal(&mut self, max_bytes: usize) -> Stored<Vec<Vec<u8>>> {
        let sql = "WITH waiting AS (
                       SELECT id, sum(length(records)) OVER (ORDER BY id) - length(records) AS \
                       before,
                              sum(length(records)) OVER () AS total FROM journal)
                   DELETE FROM journal USING waiting WHERE journal.id = waiting.id AND before < ?1
                   RETURNING journal.id, records, total";
        let mut rows = Vec::new();
        let mut total = 0;
        self.each(sql, params![max_bytes], &mut |row| {
            rows.push((row.int(0)?, row.bytes::<Vec<u8>>(1)?));
            total = row.int(2)?.unsigned_abs();
            Ok(())
        })?;
        rows.sort_unstable_by_key(|(id, _)| *id);
        let taken: usize = rows.iter().map(|(_, records)| records.len()).sum();
        self.backlog_bytes
            .store(total.saturating_sub(taken as u64), Relaxed);
        Ok(rows.into_iter().map(|(_, records)| records).collect())
    }

    fn append(&mut self, row: &[u8]) -> Stored<()> {
        self.execute(APPEND, params![row]).map(drop)
    }

    fn commit(&mut self) -> Stored<()> {
        self.is_open = false;
        self.connection.script("COMMIT")
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        if self.is_open
            && (self.connection.is_broken() || self.connection.script("ROLLBACK").is_err())
        {
            self.connection.abandon();
        }
    }
}
