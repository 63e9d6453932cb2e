//! Comparing the two validators of a channel from outside, for `channel compare` and `channel close`.

mod closing;
mod count;
mod remedy;

pub use self::closing::{Closing, Obstacle};
pub use self::count::{Count, Extent};
pub use self::remedy::{Comparison, Gap, Remedy, SEALING_TIME};
