//! The market's documents in the store.

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::http::error::ApiError;
use crate::runtime::blocking_pool::BlockingPool;
use crate::store::{Access, Store, StoreError, Stored, Tx};

const MAX_WAITING: usize = 1_024;

/// Its JSON is a stored format: a field may be added with a default, and never renamed.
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
        tx.market_records_of(Self::KIND)?
            .iter()
            .map(|json| Self::from_json(json))
            .collect()
    }

    fn save(&self, tx: &mut Tx<'_>, key: &str) -> Stored<()> {
        let json = serde_json::to_string(self)
            .map_err(|error| StoreError::Unavailable(error.to_string()))?;
        tx.save_market_record(Self::KIND, key, &json)
    }
}

pub struct Records {
    store: Arc<dyn Store>,
    writer: BlockingPool,
    reader: BlockingPool,
}

impl Records {
    pub fn new(store: Arc<dyn Store>) -> std::io::Result<Self> {
        Ok(Self {
            store,
            writer: BlockingPool::start("writer", 1, MAX_WAITING)?,
            reader: BlockingPool::start("reader", 1, MAX_WAITING)?,
        })
    }

    pub async fn transact<T: Send + 'static>(
        &self,
        access: Access,
        work: impl FnOnce(&mut Tx<'_>) -> Stored<T> + Send + 'static,
    ) -> Stored<T> {
        let store = Arc::clone(&self.store);
        let lane = if access == Access::Read {
            &self.reader
        } else {
            &self.writer
        };
        let result = lane.run(move || store.transact(access, work)).await;
        result.map_err(|refusal| StoreError::Unavailable(refusal.to_string()))?
    }

    /// Reads, changes and writes one record, with no other writer in between. Returns it once it is durable.
    pub async fn update<R: Record>(
        &self,
        key: String,
        change: impl FnOnce(Option<R>) -> Result<R, ApiError> + Send + 'static,
    ) -> Result<R, ApiError> {
        let write = move |tx: &mut Tx<'_>| match change(R::find(tx, &key)?) {
            Ok(record) => record.save(tx, &key).map(|()| Ok(record)),
            refused => Ok(refused),
        };
        self.transact(Access::Write, write)
            .await
            .inspect_err(|error| tracing::error!(%error, "a write failed"))?
    }
}
