//! The `[worker]` section.

use std::path::PathBuf;
use std::time::Duration;

use super::source::Source;
use crate::model::health::Permille;
use crate::model::time::{DAY, HOUR, MILLISECOND, MINUTE, SECOND};
use crate::model::url::HttpUrl;

/// The `[worker]` section.
#[derive(Clone)]
pub struct WorkerSettings {
    pub keystore: PathBuf,
    pub password_file: Option<PathBuf>,
    /// The URL of the worker's sentry. `None` means the sentry that this same configuration describes.
    pub sentry_url: Option<HttpUrl>,
    pub interval: Duration,
    pub heartbeat: Duration,
    pub thresholds: Thresholds,
    pub allow_private_hosts: bool,
}

/// The health thresholds of a follower. Below `healthy` it marks a state as unhealthy, and below
/// `unsignable` it rejects the state.
#[derive(Clone, Copy)]
pub struct Thresholds {
    pub healthy: Permille,
    pub unsignable: Permille,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self {
            healthy: Permille(970),
            unsignable: Permille(770),
        }
    }
}

impl WorkerSettings {
    pub(super) fn read(source: &mut Source) -> Option<Self> {
        let usual = Thresholds::default();
        let mut permille = |key, usual| {
            source
                .number(key, 0..=Permille::WHOLE.0)
                .map_or(usual, Permille)
        };
        let thresholds = Thresholds {
            healthy: permille("worker.healthy_permille", usual.healthy),
            unsignable: permille("worker.unsignable_permille", usual.unsignable),
        };
        if thresholds.unsignable > thresholds.healthy {
            source.complain(
                "worker.unsignable_permille",
                "must not be above worker.healthy_permille",
            );
        }
        let keystore = source.required::<String>("worker.keystore");
        Some(Self {
            password_file: source.path("worker.password_file"),
            sentry_url: source.text("worker.sentry_url"),
            interval: source
                .millis("worker.interval_ms", MILLISECOND..=HOUR)
                .unwrap_or(5 * SECOND),
            heartbeat: source
                .millis("worker.heartbeat_ms", MILLISECOND..=DAY)
                .unwrap_or(MINUTE),
            allow_private_hosts: source.scalar("worker.allow_private_hosts").unwrap_or(false),
            thresholds,
            // This comes last, so that the other settings are checked even if the keystore is missing.
            keystore: keystore.and_then(|_| source.path("worker.keystore"))?,
        })
    }
}
