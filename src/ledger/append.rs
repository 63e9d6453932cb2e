//! Writing a batch of requests as one journal row.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::commit::Repeats;
use super::record::Record;
use crate::model::receipt::Receipt;
use crate::model::time::UnixMs;
use crate::store::{Store, StoreError, Stored, Tx, codec};

/// A request of the batch that has an idempotency key.
pub struct Keyed {
    /// The request's index in the batch.
    pub index: usize,
    /// The byte range of the request's records within the row.
    pub bytes: Range<usize>,
    pub receipt: Arc<Receipt>,
}

/// The result of committing a journal row.
#[derive(Default)]
pub struct Appended {
    pub repeats: Repeats,
    /// Whether the receipts were saved with the row. If not, the next fold saves them.
    pub receipts_saved: bool,
}

/// Appends the records as one row, and returns once that is durable.
pub fn append(store: &dyn Store, records: &[u8], keyed: Vec<Keyed>) -> Stored<Appended> {
    if !keyed.is_empty()
        && let Some(tx) = store.begin_append()?
    {
        return append_with_receipts(tx, records, keyed);
    }
    store.append(&codec::pack_run::<Record<'_>>(records))?;
    Ok(Appended::default())
}

/// Saves the receipts in the row's own transaction, so that only one node can use a key.
fn append_with_receipts(mut tx: Tx<'_>, records: &[u8], mut keyed: Vec<Keyed>) -> Stored<Appended> {
    // Every node locks keys in the same order, so that two nodes cannot deadlock.
    keyed.sort_unstable_by_key(|request| request.receipt.key.0);
    let mut repeats = BTreeMap::new();
    let mut left_out = BTreeMap::new();
    for Keyed {
        index,
        bytes,
        receipt,
    } in keyed
    {
        if tx.save_receipt(&receipt)? {
            continue;
        }
        let Some(first) = tx.receipt(receipt.key, UnixMs::MIN)? else {
            return Err(StoreError::Unavailable(
                "the receipt of a used idempotency key is missing; try again".to_owned(),
            ));
        };
        repeats.insert(index, first.answer_to_repeat(&receipt));
        left_out.insert(index, bytes);
    }
    let mut kept = records.to_vec();
    for bytes in left_out.into_values().rev() {
        kept.drain(bytes);
    }
    tx.append(&codec::pack_run::<Record<'_>>(&kept))?;
    tx.commit()?;
    Ok(Appended {
        repeats,
        receipts_saved: true,
    })
}
