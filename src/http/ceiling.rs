//! The ceiling on requests per client address, on every route.

use std::num::NonZeroU32;
use std::time::Instant;

use dashmap::DashMap;
use governor::clock::{Clock, MonotonicClock};
use governor::middleware::NoOpMiddleware;
use governor::state::InMemoryState;
use governor::{Quota, RateLimiter};

use super::error::ApiError;
use crate::model::visitor::{ClientAddress, ClientKey};

const BURST_SECONDS: NonZeroU32 = NonZeroU32::new(5).unwrap();
const SHARDS: usize = 256;

type Clients = DashMap<ClientKey, InMemoryState, foldhash::fast::RandomState>;

/// The allowance of each client. It runs on the monotonic clock, since governor's default one can
/// step back from core to core.
pub struct Ceiling(
    Option<RateLimiter<ClientKey, Clients, MonotonicClock, NoOpMiddleware<Instant>>>,
);

impl Ceiling {
    /// A ceiling of this rate. A rate of 0 is none.
    pub fn new(requests_per_second: u32) -> Self {
        let Some(rate) = NonZeroU32::new(requests_per_second) else {
            return Self(None);
        };
        let quota = Quota::per_second(rate).allow_burst(rate.saturating_mul(BURST_SECONDS));
        let clients = Clients::with_hasher_and_shard_amount(Default::default(), SHARDS);
        Self(Some(RateLimiter::new(quota, clients, MonotonicClock)))
    }

    /// Counts a request, or refuses it. Loopback has no ceiling.
    pub fn check(&self, client: ClientAddress) -> Result<(), ApiError> {
        let Some(limiter) = &self.0 else {
            return Ok(());
        };
        if client.ip.is_loopback() {
            return Ok(());
        }
        limiter
            .check_key(&client.key)
            .map_err(|early| ApiError::OverCeiling(early.wait_time_from(MonotonicClock.now())))
    }

    /// Forgets clients whose allowance is whole again. That bounds the map by a few seconds of
    /// traffic.
    pub fn sweep(&self) {
        if let Some(limiter) = &self.0 {
            limiter.retain_recent();
            if limiter.is_empty() {
                limiter.shrink_to_fit();
            }
        }
    }
}
