//! The cryptography behind every TLS connection.

use std::sync::Arc;

use anyhow::{Context, Result};
use rustls::ServerConfig;
use rustls::crypto::{CryptoProvider, ring};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::TlsAcceptor;

use crate::config::Tls;

/// Also makes it the process's default, for libraries that take that.
#[expect(
    deprecated,
    reason = "ring has no post-quantum key exchange, but it is what reqwest is built with"
)]
pub fn provider() -> Arc<CryptoProvider> {
    let _ = ring::default_provider().install_default();
    Arc::new(ring::default_provider())
}

/// Offers HTTP/2 and HTTP/1.1.
pub fn acceptor(
    Tls {
        cert_file,
        key_file,
    }: &Tls,
) -> Result<TlsAcceptor> {
    let chain = CertificateDer::pem_file_iter(cert_file).and_then(Iterator::collect);
    let chain =
        chain.with_context(|| format!("tls.cert_file: cannot read {}", cert_file.display()))?;
    let key = PrivateKeyDer::from_pem_file(key_file)
        .with_context(|| format!("tls.key_file: cannot read {}", key_file.display()))?;
    let builder = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth();
    let mut config = builder
        .with_single_cert(chain, key)
        .context("tls.cert_file and tls.key_file do not make a pair")?;
    config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
    Ok(Arc::new(config).into())
}
