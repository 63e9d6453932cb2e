//! A service's own certificate, which can be replaced while it serves.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use parking_lot::RwLock;
use rustls::ServerConfig;
use rustls::server::{ClientHello, ResolvesServerCert};
use rustls::sign::CertifiedKey;
use tokio_rustls::TlsAcceptor;
use x509_cert::der::Decode;

use super::tls::{provider, read_chain, read_key};
use crate::config::Tls;
use crate::model::time::{IsoTime, UnixMs};

/// The certificate and key that `[tls]` names.
#[derive(Debug)]
pub struct Certificate {
    files: Tls,
    current: RwLock<Arc<CertifiedKey>>,
}

impl Certificate {
    pub fn load(files: &Tls) -> Result<Arc<Self>> {
        Ok(Arc::new(Self {
            files: files.clone(),
            current: RwLock::new(read_pair(files)?),
        }))
    }

    /// Returns a TLS acceptor that serves this certificate, and offers HTTP/2 and HTTP/1.1.
    pub fn acceptor(self: &Arc<Self>) -> Result<TlsAcceptor> {
        let mut config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_cert_resolver(Arc::clone(self) as _);
        config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
        Ok(Arc::new(config).into())
    }

    /// Reloads the certificate and key from their files. On an error the old pair stays in use.
    pub fn reload(&self, now: UnixMs) -> Result<()> {
        let pair = read_pair(&self.files)?;
        check_expiry(&pair, now)?;
        *self.current.write() = pair;
        Ok(())
    }

    /// Fails if the certificate in use has expired.
    pub fn check_expiry(&self, now: UnixMs) -> Result<()> {
        check_expiry(&self.current.read(), now)
    }
}

impl ResolvesServerCert for Certificate {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        Some(Arc::clone(&self.current.read()))
    }
}

fn read_pair(files: &Tls) -> Result<Arc<CertifiedKey>> {
    let chain = read_chain("tls.cert_file", &files.cert_file)?;
    let key = read_key("tls.key_file", &files.key_file)?;
    let pair = CertifiedKey::from_der(chain, key, &provider());
    Ok(Arc::new(pair.context(
        "tls.cert_file and tls.key_file do not make a pair",
    )?))
}

fn check_expiry(pair: &CertifiedKey, now: UnixMs) -> Result<()> {
    // This parser is stricter than browsers are, so a certificate that it cannot parse may still be valid.
    let Ok(parsed) = x509_cert::Certificate::from_der(pair.end_entity_cert()?) else {
        return Ok(());
    };
    let validity = parsed.tbs_certificate().validity();
    let end = UnixMs(0) + validity.not_after.to_unix_duration();
    ensure!(
        now <= end,
        "tls.cert_file: the certificate expired at {}, so browsers refuse it",
        IsoTime(end)
    );
    Ok(())
}
