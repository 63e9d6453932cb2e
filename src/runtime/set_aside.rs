//! Reporting stored data that cannot be used, and is skipped so that the rest can be served.

use std::collections::HashSet;
use std::fmt::Display;
use std::sync::Arc;

use parking_lot::Mutex;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;

/// Reports unusable stored items in the log and the metrics, once each. Clones share the same state.
#[derive(Clone, Default)]
pub struct SetAside {
    pub(super) counts: Family<[(&'static str, &'static str); 1], Gauge>,
    /// The kind and name of each reported item. Each item is a row of the store, which bounds this set.
    known: Arc<Mutex<HashSet<(&'static str, String)>>>,
}

impl SetAside {
    /// Reports an unusable item that stays in its table. An item that was already reported is ignored.
    pub fn add(&self, kind: &'static str, name: impl Display, cause: impl Display) {
        if self.known.lock().insert((kind, name.to_string())) {
            tracing::error!("{kind} {name} is set aside: {cause}");
            self.counts.get_or_create(&[("kind", kind)]).inc();
        }
    }

    /// Records that a reported item can be used again.
    pub fn remove(&self, kind: &'static str, name: impl Display) {
        if self.known.lock().remove(&(kind, name.to_string())) {
            self.counts.get_or_create(&[("kind", kind)]).dec();
        }
    }

    /// Sets the gauge of rows that have been moved to the store's `set_aside` table.
    pub fn show_records(&self, count: i64) {
        self.counts.get_or_create(&[("kind", "record")]).set(count);
    }
}
