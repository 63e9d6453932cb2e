//! TLS, DNS and outbound HTTP.

pub mod certificate;
pub mod dns;
pub mod outbound;
pub mod public_only;
pub mod server;
pub mod tls;
pub mod upstream;
