//! Each account's own rows of the stored statements.

use std::sync::Arc;

use quick_cache::sync::Cache;

use crate::ledger::{Ledger, LedgerError};
use crate::model::identity::Identity;
use crate::model::statement::Statement;
use crate::store::Tx;

const CACHED_ACCOUNTS: usize = 1_000;

/// Reads accounts' rows. A statement never changes, so each is read only once for an account that keeps asking.
pub struct Extracts {
    ledger: Arc<Ledger>,
    cache: Cache<Identity, Arc<[Statement]>>,
}

impl Extracts {
    pub fn new(ledger: Arc<Ledger>) -> Self {
        Self {
            ledger,
            cache: Cache::new(CACHED_ACCOUNTS),
        }
    }

    /// Returns every stored statement, oldest first, with only this account's rows.
    pub async fn of(&self, account: Identity) -> Result<Arc<[Statement]>, LedgerError> {
        let known = self.cache.get(&account).unwrap_or_default();
        let read = move |tx: &mut Tx<'_>| {
            let last_known = known.last().map_or(0, |last| last.number);
            let last = tx.last_statement_number()?;
            if last <= last_known {
                return Ok(known);
            }
            let mut all = known.to_vec();
            for number in last_known + 1..=last {
                all.extend(
                    tx.statement(number)?
                        .map(|whole| whole.narrowed_to(account)),
                );
            }
            Ok(all.into())
        };
        let all = self.ledger.scan(read).await?;
        self.cache.insert(account, Arc::clone(&all));
        Ok(all)
    }
}
