//! The request ceiling: a limit on requests per second from each client address, which applies to every route.

use std::hash::BuildHasher;
use std::num::NonZeroU32;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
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
const COUNTS: usize = 4_096;
/// The rate divided by this number is how many requests a client may make between two sweeps without using its
/// allowance. With two sweeps a second, a client can exceed its ceiling by 3%.
const FREE_DIVISOR: u32 = 64;

type Clients = DashMap<ClientKey, InMemoryState, foldhash::fast::RandomState>;

/// The rate limiter that holds each client's allowance. It uses the monotonic clock, because `governor`'s default clock
/// can step backwards when a thread moves between cores.
struct Allowances(RateLimiter<ClientKey, Clients, MonotonicClock, NoOpMiddleware<Instant>>);

/// The limit on each client's request rate. Nearly every client makes only a request or two, and keeping an allowance
/// for each would take as much memory as its rate-limit window. So requests are first counted in a small table, indexed
/// by a hash of the client, and only those beyond the first few since the last sweep use an allowance.
pub struct Ceiling {
    /// The clients' allowances, or `None` if the ceiling is turned off.
    allowances: Option<Allowances>,
    counts: Box<[AtomicU32]>,
    hasher: foldhash::fast::RandomState,
    free_requests: u32,
}

impl Ceiling {
    /// Creates a ceiling with the given rate. A rate of 0 turns the ceiling off.
    pub fn new(requests_per_second: u32) -> Self {
        let allowances = NonZeroU32::new(requests_per_second).map(|rate| {
            let quota = Quota::per_second(rate).allow_burst(rate.saturating_mul(BURST_SECONDS));
            let clients = Clients::with_hasher_and_shard_amount(Default::default(), SHARDS);
            Allowances(RateLimiter::new(quota, clients, MonotonicClock))
        });
        Self {
            allowances,
            counts: (0..COUNTS).map(|_| AtomicU32::new(0)).collect(),
            hasher: Default::default(),
            free_requests: requests_per_second / FREE_DIVISOR,
        }
    }

    /// Counts a request, or refuses it. Loopback has no ceiling.
    pub fn check(&self, client: ClientAddress) -> Result<(), ApiError> {
        let Some(Allowances(limiter)) = &self.allowances else {
            return Ok(());
        };
        if client.ip.is_loopback() {
            return Ok(());
        }
        let count = &self.counts[self.hasher.hash_one(client.key) as usize % COUNTS];
        if count.fetch_add(1, Relaxed) < self.free_requests {
            return Ok(());
        }
        limiter
            .check_key(&client.key)
            .map_err(|early| ApiError::OverCeiling(early.wait_time_from(MonotonicClock.now())))
    }

    /// Resets the table of counts, and forgets the clients whose allowance is full again. The map therefore holds only
    /// a few seconds of traffic.
    pub fn sweep(&self) {
        for count in &self.counts {
            count.store(0, Relaxed);
        }
        if let Some(Allowances(limiter)) = &self.allowances {
            limiter.retain_recent();
            if limiter.is_empty() {
                limiter.shrink_to_fit();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_client_that_is_over_gets_only_a_few_requests_from_a_sweep() {
        let ceiling = Ceiling::new(128);
        let client = |host| ClientAddress::new([192, 0, 2, host].into(), 64);
        let passed = |host| {
            (0..10_000)
                .take_while(|_| ceiling.check(client(host)).is_ok())
                .count()
        };
        assert!((642..10_000).contains(&passed(1)));
        ceiling.sweep();
        assert!((2..640).contains(&passed(1)));
        assert!(passed(2) >= 640);
    }
}
