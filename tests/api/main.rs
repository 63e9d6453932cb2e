//! Tests of the real binary, over HTTP and the command line.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod adview;
mod aggregates;
mod analytics;
mod bodies;
mod campaigns;
mod channels;
mod client;
mod clock;
mod cluster;
mod commands;
mod connections;
mod crashes;
mod damage;
mod dashboard;
mod databases;
mod disk;
mod ethereum;
mod events;
mod failover;
mod filters;
mod formats;
mod heartbeats;
mod import;
mod keeping;
mod lifecycle;
mod limits;
mod market;
mod messages;
mod operations;
mod overload;
mod payouts;
mod pricing;
mod proofs;
mod proxies;
mod reloading;
mod routes;
mod secrets;
mod settling;
mod submit;
mod support;
mod tokens;
mod traffic;
mod walkthroughs;
mod worker;
