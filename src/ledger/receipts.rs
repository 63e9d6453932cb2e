//! Idempotency keys that the store does not have yet: those in flight, and those still in the
//! journal.

use std::sync::Arc;

use dashmap::{DashMap, Entry};
use tokio::sync::watch;

use crate::model::receipt::{Receipt, ReceiptKey};

type Pending = DashMap<ReceiptKey, watch::Receiver<Option<Arc<Receipt>>>>;

/// The reserved idempotency keys, each with its receipt once it has one. Clones share the same keys.
#[derive(Clone, Default)]
pub struct RecentReceipts(Arc<Pending>);

/// Whether an idempotency key has been used.
pub enum KeyState {
    Unused(KeyReservation),
    Used(Arc<Receipt>),
}

/// One request's exclusive hold on an idempotency key. If it is dropped without a receipt, a waiting
/// request may reserve the key.
pub struct KeyReservation {
    pub key: ReceiptKey,
    answer: watch::Sender<Option<Arc<Receipt>>>,
    recent: RecentReceipts,
}

impl RecentReceipts {
    /// Reserves a key, or returns its receipt if it has been used. Waits while another request holds the
    /// key, and tries again each time such a request ends without a receipt.
    pub async fn reserve_key(&self, key: ReceiptKey) -> KeyState {
        loop {
            let mut holder = match self.0.entry(key) {
                Entry::Occupied(held) => held.get().clone(),
                Entry::Vacant(free) => {
                    let (answer, watcher) = watch::channel(None);
                    free.insert(watcher);
                    return KeyState::Unused(KeyReservation {
                        key,
                        answer,
                        recent: self.clone(),
                    });
                }
            };
            if let Ok(answer) = holder.wait_for(Option::is_some).await
                && let Some(receipt) = answer.clone()
            {
                return KeyState::Used(receipt);
            }
        }
    }

    /// Removes keys whose receipts are now in the store.
    pub fn forget(&self, keys: &[ReceiptKey]) {
        for key in keys {
            self.0.remove(key);
        }
    }
}

impl KeyReservation {
    /// Sets the receipt that repeats of this request get from memory, until a fold has stored it.
    pub fn fulfil(self, receipt: Arc<Receipt>) {
        self.answer.send_replace(Some(receipt));
    }
}

impl Drop for KeyReservation {
    fn drop(&mut self) {
        if self.answer.borrow().is_none() {
            self.recent.0.remove(&self.key);
        }
    }
}
