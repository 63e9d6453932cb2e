//! The demo of a closed network.

mod accounts;
mod calendar;
mod campaigns;
mod cast;
mod history;
mod roster;
