//! Tollgate is an event-submission sentry: the front door of an ad-payment validator.
//!
//! The product is the `tollgate` binary and its HTTP API. The library has no stable interface.
//!
//! # The way of one event
//!
//! 1. `http::server` accepts the connection, and `http::layers` lists what each request passes through.
//! 2. `http::routes` checks the token (`auth`), finds the channel and reads the body.
//! 3. `sentry::submit` parses the events (`model::event`), checks the channel's state and its submission
//!    rules (`admission`), prices them (`pricing`), takes the rate-limit windows, and queues the records.
//! 4. `ledger::journal` writes all that is queued as one row, syncs it, and only then answers 200.
//! 5. `ledger::fold` turns journal rows into open tallies, analytics and spend.
//! 6. `ledger::chain` seals a tally into the next signed link of the channel's log, which validators pull.

mod admission;
mod analytics;
mod auth;
#[doc(hidden)]
pub mod cli;
mod config;
mod ethereum;
mod formats;
mod http;
#[doc(hidden)]
pub mod internals;
mod ledger;
mod market;
mod model;
mod net;
mod pricing;
mod runtime;
mod sentry;
mod store;
#[cfg(test)]
mod testing;
