//! The cryptography behind every TLS connection.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use parking_lot::Mutex;
use rustls::client::WantsClientCert;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{
    CryptoProvider, WebPkiSupportedAlgorithms, aws_lc_rs, verify_tls12_signature,
    verify_tls13_signature,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::{ClientConfig, ConfigBuilder, DigitallySignedStruct, RootCertStore, SignatureScheme};

/// The provider of ciphers and signatures.
pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(aws_lc_rs::default_provider())
}

/// Returns the public root certificates, and those in the file that `SSL_CERT_FILE` names. The public ones are compiled
/// in, so a minimal container has them too.
pub fn system_roots() -> RootCertStore {
    let mut roots = RootCertStore {
        roots: webpki_roots::TLS_SERVER_ROOTS.into(),
    };
    if let Some(path) = std::env::var_os("SSL_CERT_FILE")
        && let Ok(certificates) = CertificateDer::pem_file_iter(path)
    {
        roots.add_parsable_certificates(certificates.flatten());
    }
    roots
}

/// How a TLS client decides whether to trust a server.
pub enum Trust {
    /// Trust a server that one of these authorities has certified for the requested host name.
    Roots(RootCertStore),
    /// Trust only the holder of one certificate, whatever host name it is for.
    Pinned(Pin),
    /// Trust any server. The connection is encrypted, but the server is not authenticated.
    Anyone,
}

/// A pinned certificate, read from a file that may be replaced when the certificate is renewed.
#[derive(Debug)]
pub struct Pin {
    file: PathBuf,
    last_seen: Mutex<CertificateDer<'static>>,
}

impl Pin {
    pub fn new(file: &Path) -> Result<Self> {
        Ok(Self {
            file: file.to_owned(),
            last_seen: read_chain("tls.cert_file", file)?.swap_remove(0).into(),
        })
    }

    /// Returns whether `presented` is the pinned certificate. After the file is renewed, the old
    /// certificate is still accepted until the server presents the new one.
    fn allows(&self, presented: &CertificateDer<'_>) -> bool {
        let mut last_seen = self.last_seen.lock();
        if *last_seen != *presented
            && let Ok(renewed) = CertificateDer::from_pem_file(&self.file)
            && renewed == *presented
        {
            *last_seen = renewed;
        }
        *last_seen == *presented
    }
}

/// Returns a builder of TLS client settings that verifies servers as `trust` says.
pub fn client(trust: Trust) -> Result<ConfigBuilder<ClientConfig, WantsClientCert>> {
    let builder =
        ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions()?;
    let pinned = match trust {
        Trust::Roots(roots) => return Ok(builder.with_root_certificates(roots)),
        Trust::Pinned(pin) => Some(pin),
        Trust::Anyone => None,
    };
    let algorithms = provider().signature_verification_algorithms;
    Ok(builder
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(WithoutRoots { pinned, algorithms })))
}

/// Reads the certificates of a PEM file, and fails if it has none. Errors start with the name in `setting`.
pub fn read_chain(setting: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let chain = CertificateDer::pem_file_iter(path).and_then(Iterator::collect);
    let chain: Vec<_> =
        chain.with_context(|| format!("{setting}: cannot read {}", path.display()))?;
    ensure!(
        !chain.is_empty(),
        "{setting}: {} holds no certificate",
        path.display()
    );
    Ok(chain)
}

/// Reads the private key of a PEM file. Errors start with the name in `setting`.
pub fn read_key(setting: &str, path: &Path) -> Result<PrivateKeyDer<'static>> {
    PrivateKeyDer::from_pem_file(path)
        .with_context(|| format!("{setting}: cannot read {}", path.display()))
}

#[derive(Debug)]
struct WithoutRoots {
    pinned: Option<Pin>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for WithoutRoots {
    fn verify_server_cert(
        &self,
        presented: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if let Some(pinned) = &self.pinned
            && !pinned.allows(presented)
        {
            let problem = "its certificate is not the one in tls.cert_file; send it SIGHUP";
            return Err(rustls::Error::General(problem.to_owned()));
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signed, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, certificate, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
