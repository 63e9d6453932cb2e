//! Which campaigns may be offered now, whatever the slot and the visitor.

mod lineup;

pub use self::lineup::{Entrant, Lineup, Lineups, Stop};
