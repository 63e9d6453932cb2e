//! Pinning files on an IPFS node.

use reqwest::header::CONTENT_TYPE;

use crate::config::MarketSettings;
use crate::net::upstream::{Upstream, UpstreamDown};

/// A client of an IPFS node's HTTP API.
pub struct Ipfs(Upstream);

impl Ipfs {
    pub fn new(settings: &MarketSettings) -> anyhow::Result<Option<Self>> {
        let connect = |url| Upstream::new("the IPFS node", url, settings.fetch_timeout).map(Self);
        settings.ipfs_url.clone().map(connect).transpose()
    }

    pub async fn pin(&self, cid: &str, json: String) -> Result<(), UpstreamDown> {
        // The content id is a safe multipart boundary, because no file can contain its own hash.
        let part = "Content-Disposition: form-data; name=\"file\"; \
                    filename=\"item.json\"\r\nContent-Type: application/octet-stream";
        let node = &self.0;
        let url = node
            .url
            .with("/api/v0/add?pin=true&cid-version=0&raw-leaves=false");
        let content_type = format!("multipart/form-data; boundary={cid}");
        let body = format!("--{cid}\r\n{part}\r\n\r\n{json}\r\n--{cid}--\r\n");
        let request = node.client.post(url).header(CONTENT_TYPE, content_type);
        match node.json(request.body(body)).await? {
            Some(added) if added["Hash"] == cid => Ok(()),
            _ => Err(node.down(format_args!("it did not add the file as {cid}"))),
        }
    }
}
