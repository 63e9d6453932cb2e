//! The ceiling on requests per client address, on every route.

use std::num::NonZeroU32;
use std::time::Instant;

use dashmap::DashMap;
use governor::clock::{Clock, MonotonicClock};
use governor::middleware::NoOpMiddleware;
use governor::state::InMemoryState;
use governor::{Quota, RateLimiter};

use crate::http::error::ApiError;
use crate::model::visitor::{ClientAddress, ClientKey};

const BURST_SECONDS: u32 = 5;

type Clients = DashMap<ClientKey, InMemoryState, foldhash::fast::RandomState>;

/// On the monotonic clock, since governor's default one can step back from core to core.
pub struct Ceiling(
    Option<RateLimiter<ClientKey, Clients, MonotonicClock, NoOpMiddleware<Instant>>>,
);

impl Ceiling {
    /// A rate of 0 is no ceiling.
    pub fn new(requests_per_second: u32) -> Self {
        let burst = NonZeroU32::new(requests_per_second.saturating_mul(BURST_SECONDS));
        Self(
            NonZeroU32::new(requests_per_second)
                .zip(burst)
                .map(|(rate, burst)| {
                    let clients = Clients::with_hasher_and_shard_amount(Default::default(), 256);
                    RateLimiter::new(
                        Quota::per_second(rate).allow_burst(burst),
                        clients,
                        MonotonicClock,
                    )
                }),
        )
    }

    pub fn check(&self, client: ClientAddress) -> Result<(), ApiError> {
        let Some(limiter) = self.0.as_ref().filter(|_| !client.ip.is_loopback()) else {
            return Ok(());
        };
        limiter
            .check_key(&client.key)
            .map_err(|early| ApiError::OverCeiling(early.wait_time_from(MonotonicClock.now())))
    }

    /// Forgets clients whose allowance is whole again. That bounds the map by a few seconds of traffic.
    pub fn sweep(&self) {
        if let Some(limiter) = &self.0 {
            limiter.retain_recent();
            if limiter.is_empty() {
                limiter.shrink_to_fit();
            }
        }
    }
}
