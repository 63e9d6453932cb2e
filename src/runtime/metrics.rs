//! The metrics that `/metrics` serves. Every label value is a constant or the largest holder of a
//! limit, so no visitor can add a series.

use std::collections::HashMap;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use parking_lot::RwLock;
use prometheus_client::encoding::text::{encode_eof, encode_registry};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

use super::room::Usage;
use super::set_aside::SetAside;

type ByName = Family<[(&'static str, &'static str); 1], Counter>;

type Ratios<const LABELS: usize> = Family<[(&'static str, String); LABELS], Gauge<f64, AtomicU64>>;

/// A family of counters with one label. It keeps each counter at hand, because looking one up in a [`Family`] costs as
/// much as pricing an event, and a flood of refusals counts in two families.
struct Counters {
    label: &'static str,
    family: ByName,
    by_value: RwLock<HashMap<&'static str, Counter, foldhash::fast::RandomState>>,
}

impl Counters {
    fn new(label: &'static str, family: ByName) -> Self {
        Self {
            label,
            family,
            by_value: RwLock::default(),
        }
    }

    fn add(&self, value: &'static str, count: u64) {
        if let Some(counter) = self.by_value.read().get(value) {
            counter.inc_by(count);
            return;
        }
        let counter = self.family.get_or_create_owned(&[(self.label, value)]);
        counter.inc_by(count);
        self.by_value.write().insert(value, counter);
    }
}

/// The classes of request that have separate latency histograms.
#[derive(Clone, Copy)]
pub enum RouteClass {
    Submission,
    Other,
}

/// A service's counters, gauges and histograms.
pub struct Metrics {
    registry: Registry,
    /// The metrics of the worker, if one runs in the same process.
    pub of_worker: OnceLock<Registry>,
    events: Counters,
    /// The counter of paid events. It is kept here to save a lookup by label for every event.
    pub paid: Counter,
    refusals: Counters,
    pub unreadable_proxy_headers: Counter,
    submit_seconds: Histogram,
    other_seconds: Histogram,
    commit_requests: Histogram,
    commit_bytes: Histogram,
    sync_seconds: Histogram,
    pub backlog_bytes: Gauge,
    pub windows: Gauge,
    pub ready: Gauge,
    limit_used: Ratios<1>,
    largest_share: Ratios<2>,
    pub set_aside: SetAside,
}

/// Adds a metric to a registry, and returns it.
pub fn register<M: Metric + Clone>(
    registry: &mut Registry,
    name: &str,
    help: &str,
    metric: M,
) -> M {
    registry.register(name, help, metric.clone());
    metric
}

impl Metrics {
    pub fn new() -> Self {
        let mut registry = Registry::with_prefix("tollgate");
        let all = &mut registry;
        let seconds = || Histogram::new(exponential_buckets(0.000_25, 2.0, 16));
        let events = register(
            all,
            "events",
            "Events by outcome, and by each filter tag",
            ByName::default(),
        );
        let paid = events.get_or_create(&[("outcome", "paid")]).clone();
        let refusals = register(
            all,
            "refusals",
            "Refused requests on any route, by reason",
            ByName::default(),
        );
        let set_aside = SetAside::default();
        register(
            all,
            "set_aside",
            "Stored things that cannot be used, by kind",
            set_aside.counts.clone(),
        );
        Self {
            of_worker: OnceLock::new(),
            set_aside,
            events: Counters::new("outcome", events),
            paid,
            refusals: Counters::new("reason", refusals),
            unreadable_proxy_headers: register(
                all,
                "unreadable_proxy_headers",
                "Requests of a trusted proxy that named no client",
                Counter::default(),
            ),
            submit_seconds: register(
                all,
                "submit_seconds",
                "Time to answer a submission of events",
                seconds(),
            ),
            other_seconds: register(
                all,
                "other_request_seconds",
                "Time to answer any other request",
                seconds(),
            ),
            commit_requests: register(
                all,
                "commit_requests",
                "Requests in a journal commit",
                Histogram::new(exponential_buckets(1.0, 2.0, 14)),
            ),
            commit_bytes: register(
                all,
                "commit_bytes",
                "Bytes in a journal commit, before compression",
                Histogram::new(exponential_buckets(256.0, 4.0, 10)),
            ),
            sync_seconds: register(
                all,
                "sync_seconds",
                "Time to write and sync a journal commit",
                seconds(),
            ),
            backlog_bytes: register(
                all,
                "journal_backlog_bytes",
                "Bytes of the journal that are not folded yet",
                Gauge::default(),
            ),
            windows: register(
                all,
                "live_windows",
                "Rate-limit windows in memory",
                Gauge::default(),
            ),
            limit_used: register(
                all,
                "limit_used_ratio",
                "How much of a limit is used",
                Ratios::default(),
            ),
            largest_share: register(
                all,
                "largest_share_ratio",
                "How much of a limit its largest holder has, shown only if that is at least half",
                Ratios::default(),
            ),
            ready: register(
                all,
                "ready",
                "1 while events can be stored",
                Gauge::default(),
            ),
            registry,
        }
    }

    pub fn count_events(&self, outcome: &'static str, count: u64) {
        self.events.add(outcome, count);
    }

    pub fn count_refusal(&self, reason: &'static str) {
        self.refusals.add(reason, 1);
    }

    pub fn time_request(&self, class: RouteClass, took: Duration) {
        let histogram = match class {
            RouteClass::Submission => &self.submit_seconds,
            RouteClass::Other => &self.other_seconds,
        };
        histogram.observe(took.as_secs_f64());
    }

    pub fn time_commit(&self, requests: usize, bytes: usize, took: Duration) {
        self.commit_requests.observe(requests as f64);
        self.commit_bytes.observe(bytes as f64);
        self.sync_seconds.observe(took.as_secs_f64());
    }

    /// Sets the gauges that show how much of each limit is used, and replaces the largest holders shown.
    pub fn show_limits(&self, limits: impl IntoIterator<Item = Usage>) {
        self.largest_share.clear();
        for usage in limits {
            let limit = || ("limit", usage.setting.to_owned());
            let ratio = |amount: usize| amount as f64 / usage.capacity as f64;
            self.limit_used
                .get_or_create(&[limit()])
                .set(ratio(usage.used));
            if let Some((holder, held)) = usage.largest
                && held >= usage.capacity / 2
            {
                self.largest_share
                    .get_or_create(&[limit(), ("holder", holder)])
                    .set(ratio(held));
            }
        }
    }

    /// Returns all the metrics, including the worker's, in the OpenMetrics text format.
    pub fn render(&self) -> String {
        render([&self.registry].into_iter().chain(self.of_worker.get()))
    }
}

/// The metrics of these registries, in the OpenMetrics text format.
pub fn render<'a>(registries: impl IntoIterator<Item = &'a Registry>) -> String {
    let mut text = String::new();
    // Writing to a string cannot fail.
    for registry in registries {
        let _ = encode_registry(&mut text, registry);
    }
    let _ = encode_eof(&mut text);
    text
}
