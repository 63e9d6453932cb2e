//! Comparing the two validators of a channel from outside, for `channel compare` and `channel close`.

mod count;

pub use self::count::{Count, Extent};
