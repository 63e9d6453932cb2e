//! What every service needs to answer requests.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use ed25519_dalek::VerifyingKey;

use super::budget::Budget;
use super::ceiling::Ceiling;
use crate::admission::geo::Geo;
use crate::auth::{Admins, Authenticator};
use crate::config::{Config, Limits, Proxy};
use crate::model::identity::Spelled;
use crate::model::user_agent::UserAgent;
use crate::runtime::clock::Clock;
use crate::runtime::heavy_work::HeavyWork;
use crate::runtime::metrics::Metrics;
use crate::runtime::panic::Panic;
use crate::runtime::supervisor::{Liveness, Supervisor};

const CEILING_SWEEP_INTERVAL: Duration = Duration::from_millis(500);

/// Who a service is, and how it identifies and limits its clients.
pub struct Frontend {
    pub identity: Spelled,
    pub public_key: VerifyingKey,
    pub admins: Admins,
    pub geo: Arc<Geo>,
    pub clock: Clock,
    pub metrics: Arc<Metrics>,
    pub heavy_work: HeavyWork,
    pub liveness: Liveness,
    pub(super) authenticator: Authenticator,
    pub(super) proxy: Proxy,
    pub(super) limits: Limits,
    pub(super) ceiling: Ceiling,
    pub(super) budget: Budget,
}

impl Frontend {
    /// For a service that has this key.
    pub fn new(config: &Config, public_key: VerifyingKey, clock: Clock) -> Result<Arc<Self>> {
        let identity = config.identity_with(&public_key);
        UserAgent::prepare();
        Ok(Arc::new(Self {
            authenticator: Authenticator::new(
                identity.identity,
                &config.auth,
                config.ethereum.as_ref(),
            )?,
            identity,
            public_key,
            admins: Admins::new(&config.admins, &public_key),
            geo: Arc::new(Geo::open(&config.geo)?),
            clock,
            metrics: Arc::new(Metrics::new()),
            heavy_work: HeavyWork::new(config.threads),
            liveness: Liveness::default(),
            proxy: config.proxy.clone(),
            limits: config.limits.clone(),
            ceiling: Ceiling::new(config.limits.requests_per_second),
            budget: Budget::new(config.limits.max_bytes_in_flight),
        }))
    }

    /// Starts its own background task.
    pub fn start(self: &Arc<Self>, supervisor: &mut Supervisor) {
        supervisor.every(
            "the sweep of the request ceiling",
            CEILING_SWEEP_INTERVAL,
            self,
            async |frontend| {
                let sweep = tokio::task::spawn_blocking(move || frontend.ceiling.sweep());
                sweep.await.map_err(Panic::from)
            },
        );
    }
}
