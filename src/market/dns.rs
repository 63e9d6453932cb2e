//! Look-ups in DNS.

use std::net::IpAddr;

use anyhow::Result;
use hickory_resolver::config::{NameServerConfig, ResolverConfig};
use hickory_resolver::name_server::TokioConnectionProvider;
use hickory_resolver::proto::ProtoErrorKind;
use hickory_resolver::proto::op::ResponseCode;
use hickory_resolver::proto::xfer::Protocol;
use hickory_resolver::{ResolveError, TokioResolver, system_conf};

use crate::config::MarketSettings;

#[derive(Clone)]
pub struct Dns(TokioResolver);

impl Dns {
    pub fn new(settings: &MarketSettings) -> Self {
        let mut servers = ResolverConfig::new();
        for address in &settings.dns_servers {
            for protocol in [Protocol::Udp, Protocol::Tcp] {
                servers.add_name_server(NameServerConfig::new(*address, protocol));
            }
        }
        if settings.dns_servers.is_empty() {
            match system_conf::read_system_conf() {
                Ok((of_system, _)) => servers = of_system,
                Err(error) => {
                    tracing::warn!(%error, "the system names no DNS server: set market.dns_servers")
                }
            }
        }
        let mut builder =
            TokioResolver::builder_with_config(servers, TokioConnectionProvider::default());
        let options = builder.options_mut();
        // A publisher who has just added the record must not be answered from a cached absence.
        options.negative_max_ttl = Some(std::time::Duration::ZERO);
        options.positive_max_ttl = options.negative_max_ttl;
        options.timeout = settings.fetch_timeout / 3;
        Self(builder.build())
    }

    /// Empty when DNS says that there are none, and an error when it does not say.
    pub async fn texts(&self, name: &str) -> Result<Vec<String>> {
        match self.0.txt_lookup(absolute(name)).await {
            Ok(found) => Ok(found
                .iter()
                .map(|text| String::from_utf8_lossy(&text.txt_data().concat()).into())
                .collect()),
            Err(error) if says_there_is_none(&error) => Ok(Vec::new()),
            Err(error) => Err(error.into()),
        }
    }

    pub async fn addresses(&self, name: &str) -> Result<Vec<IpAddr>> {
        Ok(self.0.lookup_ip(absolute(name)).await?.iter().collect())
    }
}

/// So that no search domain is tried.
fn absolute(name: &str) -> String {
    format!("{}.", name.trim_end_matches('.'))
}

/// hickory reports a server's failure as "no records" too.
fn says_there_is_none(error: &ResolveError) -> bool {
    matches!(
        error.proto().map(|error| error.kind()),
        Some(ProtoErrorKind::NoRecordsFound {
            response_code: ResponseCode::NXDomain | ResponseCode::NoError,
            ..
        })
    )
}
