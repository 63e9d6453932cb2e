//! TLS, DNS and outbound HTTP.

pub mod call_queue;
pub mod certificate;
pub mod dns;
pub mod outbound;
pub mod public_only;
pub mod tls;
pub mod upstream;
