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
    /// With no `servers`, it asks the system's. A look-up fails within about `timeout`.
    pub fn new(servers: &[SocketAddr], timeout: Duration) -> Result<Self> {
        let servers = name_servers(servers);
        let mut builder =
            TokioResolver::builder_with_config(servers, TokioRuntimeProvider::default());
        let options = builder.options_mut();
        // A publisher who has just added the record must not be answered from a cached absence.
        options.negative_max_ttl = Some(Duration::ZERO);
        options.positive_max_ttl = Some(Duration::ZERO);
        options.ip_strategy = LookupIpStrategy::Ipv4thenIpv6;
        options.timeout = timeout / 3;
        Ok(Self(builder.build()?))
    }

    /// The TXT records of a name. Empty when DNS says that there are none, and an error when it
    /// does not say.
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

/// So that no search domain is tried.
fn absolute(name: &str) -> String {
    format!("{}.", name.trim_end_matches('.'))
}

/// A server's failure does not say so.
fn says_there_is_none(error: &NetError) -> bool {
    let NetError::Dns(DnsError::NoRecordsFound(answer)) = error else {
        return false;
    };
    matches!(
        answer.response_code,
        ResponseCode::NXDomain | ResponseCode::NoError
    )
}

/// The servers at these addresses, or the system's own if there are none.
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
