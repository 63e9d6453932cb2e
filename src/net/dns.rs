//! Look-ups in DNS.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use anyhow::Result;
use hickory_resolver::config::{LookupIpStrategy, NameServerConfig, ResolverConfig};
use hickory_resolver::net::runtime::TokioRuntimeProvider;
use hickory_resolver::net::{DnsError, NetError};
use hickory_resolver::proto::op::ResponseCode;
use hickory_resolver::proto::rr::RData;
use hickory_resolver::{TokioResolver, system_conf};

/// A resolver that caches nothing.
#[derive(Clone)]
pub struct Dns(TokioResolver);

impl Dns {
    /// Creates a resolver that asks `servers`, or the system's DNS servers if that is empty. A look-up
    /// fails within about `timeout`.
    pub fn new(servers: &[SocketAddr], timeout: Duration) -> Result<Self> {
        let servers = name_servers(servers);
        let mut builder =
            TokioResolver::builder_with_config(servers, TokioRuntimeProvider::default());
        let options = builder.options_mut();
        // Caching is off, so that a record which a publisher has just added is not hidden by a cached
        // negative answer.
        options.negative_max_ttl = Some(Duration::ZERO);
        options.positive_max_ttl = Some(Duration::ZERO);
        options.ip_strategy = LookupIpStrategy::Ipv4thenIpv6;
        options.timeout = timeout / 3;
        Ok(Self(builder.build()?))
    }

    /// Returns the TXT records of a name. The list is empty if DNS answers that there are none. A
    /// failed look-up is an error.
    pub async fn texts(&self, name: &str) -> Result<Vec<String>> {
        let found = match self.0.txt_lookup(absolute(name)).await {
            Ok(found) => found,
            Err(error) if says_there_is_none(&error) => return Ok(Vec::new()),
            Err(error) => return Err(error.into()),
        };
        let mut texts = Vec::new();
        for record in found.answers() {
            if let RData::TXT(text) = &record.data {
                texts.push(String::from_utf8_lossy(&text.txt_data.concat()).into_owned());
            }
        }
        Ok(texts)
    }

    pub async fn addresses(&self, name: &str) -> Result<Vec<IpAddr>> {
        Ok(self.0.lookup_ip(absolute(name)).await?.iter().collect())
    }
}

/// Makes a name fully qualified, so that no search domain is tried.
fn absolute(name: &str) -> String {
    format!("{}.", name.trim_end_matches('.'))
}

/// Returns whether the error is a definite answer that no such record exists, rather than a server failure.
fn says_there_is_none(error: &NetError) -> bool {
    let NetError::Dns(DnsError::NoRecordsFound(answer)) = error else {
        return false;
    };
    matches!(
        answer.response_code,
        ResponseCode::NXDomain | ResponseCode::NoError
    )
}

/// Returns a configuration for the DNS servers at these addresses, or the system's if the list is empty.
fn name_servers(addresses: &[SocketAddr]) -> ResolverConfig {
    if addresses.is_empty() {
        match system_conf::read_system_conf() {
            Ok((of_system, _)) => return of_system,
            Err(error) => {
                tracing::warn!(%error, "the system names no DNS server: set market.dns_servers")
            }
        }
    }
    let mut servers = Vec::new();
    for address in addresses {
        let mut server = NameServerConfig::udp_and_tcp(address.ip());
        for connection in &mut server.connections {
            connection.port = address.port();
        }
        servers.push(server);
    }
    ResolverConfig::from_name_servers(servers)
}
