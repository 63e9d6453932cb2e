//! Analytics.
//!
//! A fold appends its cells to a few hundred shards, so its cost does not grow with the number of
//! channels and publishers. Once a period is over, its cells are settled into one rollup per owner.
//! A query reads the rollups of its owners, and the fresh cells of their shards.

mod buckets;
mod cap;
mod cell;
pub mod earnings;
pub mod outcomes;
pub mod outliers;
mod read;
pub mod reports;
pub mod series;
#[cfg(test)]
mod tests;
mod write;

pub use self::buckets::Span;
pub use self::cap::PlacementCap;
pub use self::cell::{Cell, Cells, Dimension, PERIOD, POOLED, owner_of_channel};
pub use self::read::{ChannelSet, Scope};
pub use self::write::{save_fresh, settle_step};
