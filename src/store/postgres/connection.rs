//! One connection, driven by the thread that uses it, with a timeout on every step.

use std::collections::HashMap;
use std::error::Error;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use bytes::BytesMut;
use futures_util::TryStreamExt;
use smallvec::SmallVec;
use tokio::runtime::{Builder, Runtime};
use tokio_postgres::error::{Severity, SqlState};
use tokio_postgres::types::{FromSql, IsNull, ToSql, Type, to_sql_checked};
use tokio_postgres::{Client, Statement};

use super::tls::Connector;
use crate::store::error::{StoreError, Stored};
use crate::store::sql::{Row, Value};

type Conversion<T> = Result<T, Box<dyn Error + Sync + Send>>;

/// A connection to PostgreSQL, with its prepared statements.
pub struct Connection {
    client: Client,
    statements: HashMap<String, Statement>,
    driver: Driver,
}

/// A count of the times that the server has turned out to be read-only, as after a failover. Each time,
/// all connections are reopened, because those that only read would never notice and would keep reading
/// from the former primary.
#[derive(Clone, Default)]
pub struct Switchovers(Arc<AtomicU64>);

struct Driver {
    /// The runtime that drives the connection. It is `None` only while the driver is being dropped.
    runtime: Option<Runtime>,
    timeout: Duration,
    /// Whether the session's state is unknown, as after a timeout or a lost connection.
    is_broken: bool,
    switchovers: Switchovers,
    /// The value of `switchovers` when this connection was opened.
    switchovers_before: u64,
}

impl Driver {
    /// Blocks on one database operation, with a timeout. If the server rejects the statement, the error
    /// is `Unavailable`. Any other failure is `Uncertain`, because the statement may have run.
    fn wait<T>(
        &mut self,
        step: impl Future<Output = Result<T, tokio_postgres::Error>>,
    ) -> Stored<T> {
        let runtime = self.runtime.as_ref().ok_or_else(|| {
            StoreError::Unavailable("PostgreSQL: the connection is closed".to_owned())
        })?;
        let cause = match runtime.block_on(async { tokio::time::timeout(self.timeout, step).await })
        {
            Ok(Ok(value)) => return Ok(value),
            Ok(Err(error)) => match error.as_db_error() {
                Some(refusal) if refusal.parsed_severity() == Some(Severity::Error) => {
                    if *refusal.code() == SqlState::READ_ONLY_SQL_TRANSACTION {
                        self.switchovers.0.fetch_add(1, SeqCst);
                    }
                    return Err(StoreError::Unavailable(format!(
                        "PostgreSQL: {}",
                        refusal.message()
                    )));
                }
                _ => format!("{:#}", anyhow::Error::from(error)),
            },
            Err(_) => "it did not answer in time".to_owned(),
        };
        self.is_broken = true;
        Err(StoreError::Uncertain(format!("PostgreSQL: {cause}")))
    }
}

impl Drop for Driver {
    /// Shuts the runtime down in the background. A plain drop would panic on a thread that is running
    /// another runtime.
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

impl Connection {
    pub fn open(
        config: &tokio_postgres::Config,
        tls: &Connector,
        timeout: Duration,
        switchovers: &Switchovers,
    ) -> Stored<Self> {
        let runtime = Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(|error| StoreError::Unavailable(error.to_string()))?;
        let handle = runtime.handle().clone();
        let mut driver = Driver {
            runtime: Some(runtime),
            timeout,
            is_broken: false,
            switchovers: switchovers.clone(),
            switchovers_before: switchovers.0.load(SeqCst),
        };
        let (client, connection) = driver.wait(config.connect(tls.clone()))?;
        handle.spawn(connection);
        Ok(Self {
            client,
            statements: HashMap::new(),
            driver,
        })
    }

    /// Returns whether the connection can still be used. It first reads anything that the server has
    /// sent meanwhile, such as a shutdown notice, so that no commit is sent on a closed connection.
    pub fn is_usable(&mut self) -> bool {
        let look = async {
            tokio::task::yield_now().await;
            tokio::task::yield_now().await;
            Ok(())
        };
        let is_current = self.driver.switchovers.0.load(SeqCst) == self.driver.switchovers_before;
        is_current
            && !self.driver.is_broken
            && self.driver.wait(look).is_ok()
            && !self.client.is_closed()
    }

    pub fn abandon(&mut self) {
        self.driver.is_broken = true;
    }

    pub fn is_broken(&self) -> bool {
        self.driver.is_broken
    }

    /// Runs statements that have no parameters, in one round trip.
    pub fn script(&mut self, sql: &str) -> Stored<()> {
        self.driver.wait(self.client.batch_execute(sql))
    }

    /// Runs a script that may take as long as `timeout`, in place of the connection's own limit.
    pub fn slow_script(&mut self, sql: &str, timeout: Duration) -> Stored<()> {
        let usual = std::mem::replace(&mut self.driver.timeout, timeout);
        let ran = self.script(sql);
        self.driver.timeout = usual;
        ran
    }

    pub fn prepare(&mut self, sql: &str) -> Stored<Statement> {
        if let Some(statement) = self.statements.get(sql) {
            return Ok(statement.clone());
        }
        let statement = self
            .driver
            .wait(self.client.prepare(&sql.replace('?', "$")))
            .map_err(StoreError::certain)?;
        self.statements.insert(sql.to_owned(), statement.clone());
        Ok(statement)
    }

    pub fn execute(&mut self, sql: &str, params: &[Value<'_>]) -> Stored<u64> {
        let statement = self.prepare(sql)?;
        self.driver
            .wait(self.client.execute_raw(&statement, params))
    }

    pub fn each(
        &mut self,
        sql: &str,
        params: &[Value<'_>],
        visit: &mut dyn FnMut(Row<'_>) -> Stored<()>,
    ) -> Stored<()> {
        let statement = self.prepare(sql)?;
        let mut rows = pin!(
            self.driver
                .wait(self.client.query_raw(&statement, params))?
        );
        while let Some(row) = self.driver.wait(rows.try_next())? {
            let values = (0..row.len()).map(|column| row.try_get(column).unwrap_or(Value::Null));
            visit(Row(&values.collect::<SmallVec<[Value<'_>; 8]>>()))?;
        }
        Ok(())
    }
}

impl ToSql for Value<'_> {
    fn to_sql(&self, kind: &Type, out: &mut BytesMut) -> Conversion<IsNull> {
        match *self {
            Self::Null => Ok(IsNull::Yes),
            Self::Int(int) if *kind == Type::INT4 => i32::try_from(int)?.to_sql(kind, out),
            Self::Int(int) => int.to_sql_checked(kind, out),
            Self::Text(text) => text.to_sql_checked(kind, out),
            Self::Bytes(bytes) => bytes.to_sql_checked(kind, out),
        }
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    to_sql_checked!();
}

impl<'a> FromSql<'a> for Value<'a> {
    fn from_sql(kind: &Type, raw: &'a [u8]) -> Conversion<Self> {
        Ok(match *kind {
            Type::INT8 => Self::Int(i64::from_sql(kind, raw)?),
            Type::BOOL => Self::Int(bool::from_sql(kind, raw)?.into()),
            Type::TEXT => Self::Text(str::from_utf8(raw)?),
            _ => Self::Bytes(raw),
        })
    }

    fn from_sql_null(_: &Type) -> Conversion<Self> {
        Ok(Self::Null)
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}
