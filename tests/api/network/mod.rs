//! Tests of a closed network.

mod init;
