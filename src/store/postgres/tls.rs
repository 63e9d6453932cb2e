//! The parts of a connection URL that are about TLS, with the meanings that libpq gives them.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use percent_encoding::percent_decode_str;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConfig, RootCertStore};
use tokio_postgres::config::{Host, SslMode};
use tokio_postgres::tls::MakeTlsConnect;
use tokio_postgres::{Config, Socket};
use tokio_postgres_generic_rustls::{MakeRustlsConnect, RustcryptoDigest};

use crate::net::tls::{self, Trust};

/// The parameters that `tokio-postgres` ignores, or interprets differently from libpq.
const OWN_PARAMETERS: [&str; 4] = ["sslmode", "sslrootcert", "sslcert", "sslkey"];
/// Where Debian and Red Hat have the server's socket.
const USUAL_SOCKET_FOLDER: &str = "/var/run/postgresql";

type Parameters<'a> = HashMap<&'a str, String>;
type Rustls = MakeRustlsConnect<RustcryptoDigest>;

/// The client's side of TLS. `tokio-postgres` prepares it for every host, even for a Unix socket, whose
/// name rustls would refuse. Such a host is given a reserved name, which no authority certifies.
#[derive(Clone)]
pub struct Connector(Rustls);

impl MakeTlsConnect<Socket> for Connector {
    type Stream = <Rustls as MakeTlsConnect<Socket>>::Stream;
    type TlsConnect = <Rustls as MakeTlsConnect<Socket>>::TlsConnect;
    type Error = <Rustls as MakeTlsConnect<Socket>>::Error;

    fn make_tls_connect(&mut self, host: &str) -> Result<Self::TlsConnect, Self::Error> {
        let mut prepare = |name| MakeTlsConnect::<Socket>::make_tls_connect(&mut self.0, name);
        prepare(host).or_else(|_| prepare("unnamed.invalid"))
    }
}

/// Reads a connection URL. No error quotes it, since it may hold a password.
pub fn parse_url(url: &str) -> Result<(Config, Connector)> {
    let (rest, own) = take_own_parameters(url);
    let mut config: Config = rest.parse()?;
    if config.get_hosts().is_empty() && config.get_hostaddrs().is_empty() {
        config.host_path(USUAL_SOCKET_FOLDER);
    }
    let root_file = own.get("sslrootcert").map(String::as_str);
    let (mut mode, verifies) = match own.get("sslmode").map(String::as_str) {
        None if root_file == Some("system") => (SslMode::Require, true),
        None => (config.get_ssl_mode(), root_file.is_some()),
        Some("disable") => (SslMode::Disable, false),
        Some("allow" | "prefer") => (SslMode::Prefer, root_file.is_some()),
        Some("require") => (SslMode::Require, root_file.is_some()),
        Some("verify-ca" | "verify-full") => (SslMode::Require, true),
        Some(_) => bail!("sslmode must be disable, prefer, require or verify-full"),
    };
    ensure!(
        root_file != Some("system") || mode == SslMode::Require,
        "sslrootcert=system needs sslmode=verify-full, since this sslmode allows plain text"
    );
    // PostgreSQL does not offer TLS on a Unix socket, so libpq does not ask for it there.
    let hosts = config.get_hosts();
    if !hosts.is_empty() && hosts.iter().all(|host| matches!(host, Host::Unix(_))) {
        mode = SslMode::Disable;
    }
    config.ssl_mode(mode);
    let trust = if verifies {
        Trust::Roots(roots(root_file)?)
    } else {
        Trust::Anyone
    };
    let rustls = Rustls::new(client(trust, &own)?, RustcryptoDigest);
    Ok((config, Connector(rustls)))
}

/// The URL without [`OWN_PARAMETERS`], and their values.
fn take_own_parameters(url: &str) -> (String, Parameters<'_>) {
    let (base, query) = url.split_once('?').unwrap_or((url, ""));
    let mut own = Parameters::new();
    let mut others = Vec::new();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        match pair.split_once('=') {
            Some((name, value)) if OWN_PARAMETERS.contains(&name) => {
                own.insert(
                    name,
                    percent_decode_str(value).decode_utf8_lossy().into_owned(),
                );
            }
            _ => others.push(pair),
        }
    }
    if others.is_empty() {
        return (base.to_owned(), own);
    }
    (format!("{base}?{}", others.join("&")), own)
}

fn roots(file: Option<&str>) -> Result<RootCertStore> {
    let file = match file {
        None | Some("system") => return Ok(tls::system_roots()),
        Some(file) => Path::new(file),
    };
    let mut roots = RootCertStore::empty();
    for certificate in tls::read_chain("sslrootcert", file)? {
        roots.add(certificate)?;
    }
    Ok(roots)
}

fn client(trust: Trust, own: &Parameters<'_>) -> Result<ClientConfig> {
    let builder = tls::client(trust)?;
    let (cert_file, key_file) = match (own.get("sslcert"), own.get("sslkey")) {
        (None, None) => return Ok(builder.with_no_client_auth()),
        (Some(cert_file), Some(key_file)) => (cert_file, key_file),
        _ => bail!("sslcert and sslkey must be given together"),
    };
    let chain = tls::read_chain("sslcert", cert_file.as_ref())?;
    let key = tls::provider()
        .key_provider
        .load_private_key(tls::read_key("sslkey", key_file.as_ref())?)?;
    // The certificate is left for the server to check, because rustls refuses the version 1
    // certificates that `openssl x509` makes by default.
    let pair = SingleCertAndKey::from(CertifiedKey::new(chain, key));
    Ok(builder.with_client_cert_resolver(Arc::new(pair)))
}
