//! `sslmode` and `sslrootcert`, with the meanings that libpq gives them.

use anyhow::{Context, Result, bail};
use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::net::tls::{self, Trust};

/// Reads a connection URL. No error quotes it, since it may hold a password.
pub fn parse_url(url: &str) -> Result<(tokio_postgres::Config, MakeRustlsConnect)> {
    let (base, query) = url.split_once('?').unwrap_or((url, ""));
    let (ours, others): (Vec<&str>, Vec<&str>) = query
        .split('&')
        .partition(|pair| pair.starts_with("sslmode=") || pair.starts_with("sslrootcert="));
    let given = |name: &str| {
        form_urlencoded::parse(ours.join("&").as_bytes())
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.into_owned())
    };
    let rest = if others.concat().is_empty() {
        base.to_owned()
    } else {
        format!("{base}?{}", others.join("&"))
    };
    let mut config: tokio_postgres::Config = rest.parse()?;
    let root_file = given("sslrootcert");
    let (mode, verifies) = match given("sslmode").as_deref() {
        None => (config.get_ssl_mode(), root_file.is_some()),
        Some("disable") => (SslMode::Disable, false),
        Some("allow" | "prefer") => (SslMode::Prefer, root_file.is_some()),
        Some("require") => (SslMode::Require, root_file.is_some()),
        Some("verify-ca" | "verify-full") => (SslMode::Require, true),
        Some(_) => bail!("sslmode must be disable, prefer, require or verify-full"),
    };
    config.ssl_mode(mode);

    let trust = if verifies {
        Trust::Roots(roots(root_file.as_deref())?)
    } else {
        Trust::Anyone
    };
    let builder = tls::client(trust)?;
    Ok((
        config,
        MakeRustlsConnect::new(builder.with_no_client_auth()),
    ))
}

fn roots(file: Option<&str>) -> Result<RootCertStore> {
    let file = match file {
        None | Some("system") => return Ok(tls::system_roots()),
        Some(file) => file,
    };
    let mut roots = RootCertStore::empty();
    for certificate in CertificateDer::pem_file_iter(file)
        .with_context(|| format!("sslrootcert: cannot read {file}"))?
    {
        roots.add(certificate?)?;
    }
    Ok(roots)
}
