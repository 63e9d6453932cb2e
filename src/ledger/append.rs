//! Writing one batch as a journal row. In a cluster, this is also where an idempotency key is used only once.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::error::LedgerError;
use super::record::Record;
use crate::model::event::Accepted;
use crate::model::receipt::Receipt;
use crate::model::time::UnixMs;
use crate::store::{Access, Store, Stored, codec};

/// A request of the batch that has an idempotency key.
pub struct Keyed {
    pub place: usize,
    pub bytes: Range<usize>,
    pub receipt: Arc<Receipt>,
}

/// The answers for requests that were left out, by their place in the batch.
pub type Repeats = BTreeMap<usize, Result<Accepted, LedgerError>>;

pub fn append(store: &dyn Store, records: &[u8], mut keyed: Vec<Keyed>) -> Stored<Repeats> {
    if keyed.is_empty() || !store.is_shared() {
        return store
            .append(&codec::pack_run::<Record<'_>>(records))
            .map(|()| Repeats::new());
    }
    // Every node locks keys in the same order, so that no two wait for each other.
    keyed.sort_unstable_by_key(|request| request.receipt.key.0);
    store.transact(Access::Append, |tx| {
        let mut repeats = Repeats::new();
        let mut left_out = BTreeMap::new();
        for Keyed {
            place,
            bytes,
            receipt,
        } in keyed
        {
            if !tx.save_receipt(&receipt)? {
                let first = tx
                    .receipt(receipt.key, UnixMs::MIN)?
                    .ok_or(LedgerError::Closed);
                repeats.insert(
                    place,
                    first.and_then(|first| Ok(first.answer_to_repeat(&receipt)?)),
                );
                left_out.insert(place, bytes);
            }
        }
        let mut kept = records.to_vec();
        left_out
            .into_values()
            .rev()
            .for_each(|bytes| drop(kept.drain(bytes)));
        tx.append(&codec::pack_run::<Record<'_>>(&kept))?;
        Ok(repeats)
    })
}
