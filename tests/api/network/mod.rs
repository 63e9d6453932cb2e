//! Tests of a closed network.

mod accounts;
mod init;
