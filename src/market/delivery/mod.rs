//! Which campaigns may be offered now, whatever the slot and the visitor.

mod interest;
mod lineup;
mod ranking;
mod readings;
mod schedule;
mod schedules;
mod standing;
#[cfg(test)]
mod tests;

pub use self::interest::Interest;
pub use self::lineup::{Entrant, Epoch, Lineup, Lineups, Stop};
pub use self::ranking::ExpectedPay;
pub use self::schedule::Rest;
pub use self::schedules::Schedules;
