//! Which campaigns may be offered now, whatever the slot and the visitor.

mod lineup;
mod ranking;
mod readings;

pub use self::lineup::{Entrant, Lineup, Lineups, Stop};
pub use self::ranking::ExpectedPay;
