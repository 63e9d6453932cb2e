//! Reporting what is stored, cannot be used, and is passed over so that the rest is served.

use std::collections::HashSet;
use std::fmt::Display;
use std::sync::Arc;

use parking_lot::Mutex;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;

/// The things that are set aside, as the log and the metrics show them. Clones share them.
#[derive(Clone, Default)]
pub struct SetAside {
    pub(super) counts: Family<[(&'static str, &'static str); 1], Gauge>,
    /// By kind and name. Each is a row of the store, which bounds them.
    known: Arc<Mutex<HashSet<(&'static str, String)>>>,
}

impl SetAside {
    /// Reports something that stays where it is stored, unless it has been reported.
    pub fn add(&self, kind: &'static str, name: impl Display, cause: impl Display) {
        if self.known.lock().insert((kind, name.to_string())) {
            tracing::error!("{kind} {name} is set aside: {cause}");
            self.counts.get_or_create(&[("kind", kind)]).inc();
        }
    }

    /// Notes that it can be used again.
    pub fn remove(&self, kind: &'static str, name: impl Display) {
        if self.known.lock().remove(&(kind, name.to_string())) {
            self.counts.get_or_create(&[("kind", kind)]).dec();
        }
    }

    /// Shows how many rows have been moved to the store's `set_aside` table.
    pub fn show_records(&self, count: i64) {
        self.counts.get_or_create(&[("kind", "record")]).set(count);
    }
}
