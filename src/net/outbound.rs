//! The HTTP client for services that the operator or the user has named.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use anyhow::{Result, ensure};
use reqwest::redirect::Policy;
use reqwest::{Client, ClientBuilder, Response};

use super::tls::{self, Pin, Trust};
use crate::config::Tls;
use crate::model::url::HttpUrl;

/// Returns a client for `target`. The client follows no redirects, so that a token reaches only the
/// intended host, and it uses no proxy for a loopback address.
pub fn client(timeout: Duration, target: &HttpUrl) -> Result<Client> {
    Ok(builder_for(timeout, target)?.build()?)
}

/// Returns the builder that [`client`] uses, for a caller that needs more options.
pub fn builder_for(timeout: Duration, target: &HttpUrl) -> Result<ClientBuilder> {
    let mut builder = builder(timeout)?;
    if target.is_loopback() {
        builder = builder.no_proxy();
    }
    Ok(builder)
}

/// Returns a builder with the options that all clients share: a timeout, the trusted roots and no redirects.
pub fn builder(timeout: Duration) -> Result<ClientBuilder> {
    builder_with(timeout, Trust::Roots(tls::system_roots()))
}

/// Returns the URL of the local sentry that listens on `address`, and a client for it. The sentry's
/// certificate is for its public name rather than this address, so the client pins the certificate in
/// `tls.cert_file`.
pub fn own_sentry(
    timeout: Duration,
    mut address: SocketAddr,
    tls: Option<&Tls>,
) -> Result<(HttpUrl, Client)> {
    match address.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        _ => {}
    }
    let (scheme, trust) = match tls {
        None => ("http", Trust::Roots(tls::system_roots())),
        Some(files) => ("https", Trust::Pinned(Pin::new(&files.cert_file)?)),
    };
    let url = HttpUrl(format!("{scheme}://{address}").parse()?);
    Ok((url, builder_with(timeout, trust)?.no_proxy().build()?))
}

fn builder_with(timeout: Duration, trust: Trust) -> Result<ClientBuilder> {
    let mut tls = tls::client(trust)?.with_no_client_auth();
    tls.alpn_protocols = vec![b"http/1.1".into()];
    Ok(Client::builder()
        .tls_backend_preconfigured(tls)
        .timeout(timeout)
        .redirect(Policy::none())
        .user_agent("tollgate"))
}

/// The error for a response body that is over the limit. The field is the limit in bytes.
#[derive(Debug, thiserror::Error)]
#[error("the answer is over {0} bytes")]
pub struct TooLong(usize);

/// The body of a reply, unless it is longer than `max_bytes`.
pub async fn read_body(mut reply: Response, max_bytes: usize) -> Result<Vec<u8>> {
    let stated = reply.content_length().unwrap_or(0);
    ensure!(stated <= max_bytes as u64, TooLong(max_bytes));
    let mut body = Vec::new();
    while let Some(chunk) = reply.chunk().await.map_err(reqwest::Error::without_url)? {
        ensure!(body.len() + chunk.len() <= max_bytes, TooLong(max_bytes));
        body.extend_from_slice(&chunk);
    }
    Ok(body)
}
