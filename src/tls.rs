//! The cryptography behind every TLS connection.

use std::sync::Arc;

use rustls::crypto::{CryptoProvider, ring};

/// Also makes it the process's default, for libraries that take that.
#[expect(deprecated, reason = "ring has no post-quantum key exchange, but it is what reqwest is built with")]
pub fn provider() -> Arc<CryptoProvider> {
    let _ = ring::default_provider().install_default();
    Arc::new(ring::default_provider())
}
