//! Tests of the real binary, over HTTP and the command line.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod aggregates;
mod bodies;
mod channels;
mod commands;
mod events;
mod lifecycle;
mod limits;
mod support;
mod tokens;
