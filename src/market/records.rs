//! The market's documents in the store.

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::error::MarketError;
use crate::model::plan::Plan;
use crate::runtime::blocking_pool::{BlockingPool, Priority};
use crate::store::{Access, PLAN_KIND, Store, StoreError, Stored, Tx, TxPool};

const MAX_WAITING: usize = 1_024;

/// A kind of document that the market stores. Its JSON is a stored format: a field may be added
/// with a default, and never renamed.
pub trait Record: Serialize + DeserializeOwned + Send + Sync + 'static {
    const KIND: &'static str;

    fn from_json(json: &str) -> Stored<Self> {
        serde_json::from_str(json)
            .map_err(|error| StoreError::Damaged(format!("a {}: {error}", Self::KIND)))
    }

    fn find(tx: &mut Tx<'_>, key: &str) -> Stored<Option<Self>> {
        tx.market_record(Self::KIND, key)?
            .as_deref()
            .map(Self::from_json)
            .transpose()
    }

    fn all(tx: &mut Tx<'_>) -> Stored<Vec<Self>> {
        let records = tx.market_records_of(Self::KIND)?;
        records
            .iter()
            .map(|(_, json)| Self::from_json(json))
            .collect()
    }

    fn save(&self, tx: &mut Tx<'_>, key: &str) -> Stored<()> {
        let json = serde_json::to_string(self)
            .map_err(|error| StoreError::Unavailable(error.to_string()))?;
        // The JSON is parsed first, so that a record that cannot be read back is never stored.
        Self::from_json(&json)?;
        tx.save_market_record(Self::KIND, key, &json)
    }
}

impl Record for Plan {
    const KIND: &'static str = PLAN_KIND;
}

/// The async interface to the market's store.
pub struct Records {
    writer: TxPool,
    reader: TxPool,
}

impl Records {
    pub fn new(store: &Arc<dyn Store>) -> std::io::Result<Self> {
        let threads = |name| BlockingPool::start(name, 1, MAX_WAITING, Priority::Normal);
        Ok(Self {
            writer: TxPool::new(store, Access::Write, threads("writer")?),
            reader: TxPool::new(store, Access::Read, threads("reader")?),
        })
    }

    /// Runs a transaction that reads.
    pub async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Tx<'_>) -> Stored<T> + Send + 'static,
    ) -> Result<T, MarketError> {
        self.reader.transact(move |tx| Ok(work(tx)?)).await
    }

    /// Runs a transaction that writes.
    pub async fn write(
        &self,
        work: impl FnOnce(&mut Tx<'_>) -> Stored<()> + Send + 'static,
    ) -> Result<(), MarketError> {
        self.writer.transact(move |tx| Ok(work(tx)?)).await
    }

    /// Reads, changes and writes one record in one transaction. Returns the new record once it is durable.
    pub async fn update<R: Record>(
        &self,
        key: String,
        change: impl FnOnce(Option<R>) -> Result<R, MarketError> + Send + 'static,
    ) -> Result<R, MarketError> {
        let update = move |tx: &mut Tx<'_>| {
            let record = change(R::find(tx, &key)?)?;
            record.save(tx, &key)?;
            Ok(record)
        };
        self.change(update).await
    }

    /// Runs a transaction that writes, unless it refuses. Returns its result once that is durable.
    pub async fn change<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Tx<'_>) -> Result<T, MarketError> + Send + 'static,
    ) -> Result<T, MarketError> {
        let result = self.writer.transact(work).await;
        if let Err(MarketError::Store(error)) = &result {
            tracing::error!(%error, "a write failed");
        }
        result
    }
}
