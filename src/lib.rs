//! Tollgate is an event-submission sentry: the front door of an ad-payment validator.
//!
//! The product is the `tollgate` binary and its HTTP API. The library's one stable interface is [`client`], with which a
//! program calls a sentry.
//!
//! # The way of one event
//!
//! 1. `http` accepts the connection, finds the client, and checks its ceiling and its token.
//! 2. `sentry::routes` finds the channel and reads the body, and `sentry::intake` parses it.
//! 3. `sentry::ingest` runs the policy, prices the events, takes their windows, and queues them.
//! 4. `ledger::journal` writes all that is queued as one row, syncs it, and only then answers 200.
//! 5. `ledger::fold` turns journal rows into open tallies, analytics and spend.
//! 6. `ledger::chain` seals a tally into the next signed link of the channel's log.
//!
//! `docs/architecture.md` explains these words, and each folder.

mod accounts;
mod admission;
mod analytics;
mod auth;
mod billing;
mod campaign;
#[doc(hidden)]
pub mod cli;
pub mod client;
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
mod upload;
mod worker;
