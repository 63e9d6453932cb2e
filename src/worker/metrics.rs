//! What `/metrics` shows of a worker.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use super::progress::SigningProgress;
use super::verdict::Reason;
use crate::model::health::Permille;
use crate::model::time::UnixMs;
use crate::runtime::metrics::register;

/// The counts of rejected states by reason, whether this worker sent the rejection or received it.
#[derive(Clone, Default)]
pub struct Rejections(Family<[(&'static str, &'static str); 1], Counter>);

impl Rejections {
    /// Counts a rejection, and returns its label. The other validator may give any text as its reason, so an unknown
    /// reason is counted as `other`.
    pub fn count(&self, reason: Option<&str>) -> &'static str {
        let known = Reason::ALL
            .map(Reason::name)
            .into_iter()
            .find(|name| Some(*name) == reason);
        let name = known.unwrap_or("other");
        self.0.get_or_create(&[("reason", name)]).inc();
        name
    }
}

/// A worker's gauges, over all its channels.
pub struct Metrics {
    pub rejections: Rejections,
    pub sentry_up: Gauge,
    channels: Gauge,
    unsigned_seconds: Gauge,
    lowest_health: Gauge,
    unhealthy: Gauge,
    undelivered: Gauge,
    behind: Gauge,
    failing: Gauge,
}

impl Metrics {
    /// Creates the metrics, and the registry that exports them.
    pub fn new() -> (Self, Registry) {
        let mut registry = Registry::with_prefix("tollgate_worker");
        let rejections = Rejections(register(
            &mut registry,
            "rejections",
            "Rejected states, by reason",
            Family::default(),
        ));
        let mut gauge = |name, help| register(&mut registry, name, help, Gauge::default());
        let metrics = Self {
            rejections,
            sentry_up: gauge("sentry_up", "1 if its own sentry answered the last tick"),
            channels: gauge("channels", "Channels that it validates"),
            unsigned_seconds: gauge(
                "unsigned_age_seconds",
                "Age of the oldest earnings that are in no approved state",
            ),
            lowest_health: gauge(
                "lowest_health_permille",
                "Lowest health of the states that it approved last",
            ),
            unhealthy: gauge(
                "unhealthy_channels",
                "Channels whose latest state is unhealthy or rejected",
            ),
            undelivered: gauge(
                "undelivered_messages",
                "States and answers that the other validator may lack",
            ),
            behind: gauge(
                "channels_behind",
                "Channels whose books are behind an approved state",
            ),
            failing: gauge("failing_channels", "Channels whose last step failed"),
        };
        (metrics, registry)
    }

    pub fn show(&self, progress: &[SigningProgress], now: UnixMs) {
        let count = |holds: fn(&SigningProgress) -> bool| {
            progress.iter().filter(|one| holds(one)).count() as i64
        };
        let oldest = progress
            .iter()
            .filter_map(SigningProgress::unsigned_since)
            .min();
        let lowest = progress.iter().filter_map(|one| one.health).min();
        self.channels.set(count(|_| true));
        self.unsigned_seconds
            .set(oldest.unwrap_or(now).until(now).as_secs() as i64);
        self.lowest_health
            .set(lowest.unwrap_or(Permille::WHOLE).0.into());
        self.unhealthy.set(count(|one| one.is_unhealthy));
        self.undelivered.set(count(|one| one.is_undelivered));
        self.behind.set(count(|one| one.is_behind));
        self.failing.set(count(|one| one.is_failing));
    }
}
