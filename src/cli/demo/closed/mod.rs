//! The demo of a closed network.

mod accounts;
mod cast;
