//! What every service runs on: the clock, thread pools, supervised tasks, health and metrics.

pub mod blocking_pool;
pub mod clock;
mod clock_guard;
pub mod debt;
pub mod descriptors;
pub mod health;
mod heavy_work;
pub mod metrics;
pub mod panic;
pub mod room;
pub mod scheduler;
pub mod set_aside;
pub mod shares;
pub mod supervisor;
mod throttle;
pub mod turns;
