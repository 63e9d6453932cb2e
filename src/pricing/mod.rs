//! What each event pays: its type's bounds, and the channel's pricing rules.

mod compile;
mod estimate;
mod evaluate;
mod inputs;
mod integer;
mod recent;
mod request;
#[cfg(test)]
mod tests;
mod value;

pub use self::compile::{functions, input_names};
pub use self::estimate::{estimate, highest_price};
pub use self::evaluate::{PricingRules, Step};
pub use self::inputs::{Inputs, Placement};
pub use self::request::{NoPayout, Priced, Pricer};
