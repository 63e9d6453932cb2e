//! Creating a Redis client from the `cluster` settings.

use anyhow::{Context, Result, ensure};
use redis::TlsCertificates;
use redis::cluster::ClusterClient;

use crate::config::Cluster;
use crate::net::tls;

/// A Redis client that has not connected yet.
pub enum Client {
    Single(Box<redis::Client>),
    Cluster(Box<ClusterClient>),
}

impl Client {
    pub fn new(cluster: &Cluster, url: &str) -> Result<Self> {
        let authority = private_authority(cluster, url)?;
        if cluster.redis_cluster {
            let mut builder = ClusterClient::builder(url.split(',').map(str::trim))
                .connection_timeout(cluster.redis_timeout);
            if let Some(authority) = authority {
                builder = builder.certs(authority);
            }
            return Ok(Self::Cluster(
                builder.build().context("cluster.redis_url")?.into(),
            ));
        }
        let client = match authority {
            Some(authority) => redis::Client::build_with_tls(url, authority),
            None => redis::Client::open(url),
        };
        Ok(Self::Single(client.context("cluster.redis_url")?.into()))
    }
}

fn private_authority(cluster: &Cluster, url: &str) -> Result<Option<TlsCertificates>> {
    let Some(path) = &cluster.redis_ca_file else {
        return Ok(None);
    };
    ensure!(
        url.starts_with("rediss://"),
        "cluster.redis_ca_file: it needs a redis_url that begins with rediss://"
    );
    // The file is checked here because the `redis` crate accepts one with no certificate, and then trusts no server.
    tls::read_chain("cluster.redis_ca_file", path)?;
    Ok(Some(TlsCertificates {
        client_tls: None,
        root_cert: Some(std::fs::read(path)?),
    }))
}
