//! Comparing the two validators of a channel from outside, for `channel compare` and `channel close`.

mod closing;
mod remedy;
mod view;

pub use self::closing::{Closing, Obstacle};
pub use self::remedy::{Comparison, Gap, Remedy, SEALING_TIME};
pub use self::view::{Extent, ValidatorView};
