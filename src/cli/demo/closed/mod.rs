//! The demo of a closed network.

mod accounts;
mod campaigns;
mod cast;
mod roster;
