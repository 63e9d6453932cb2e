//! A channel in its creator's terms: drafting it, registering it, its state and its controls. Nothing here prints.

pub mod ad;
pub mod compare;
pub mod controls;
pub mod draft;
pub mod hosts;
pub mod level;
pub mod mistakes;
pub mod offer;
pub mod prices;
pub mod renewal;
pub mod rule_mistakes;
pub mod sites;
pub mod state;
pub mod wishes;
pub mod words;
