//! Content ids, and pinning.

use reqwest::header::CONTENT_TYPE;
use sha2::{Digest, Sha256};

use crate::config::MarketSettings;
use crate::net::upstream::{Upstream, UpstreamDown};

/// The CIDv0 that `ipfs add` gives a file of one chunk: 1 byte to 256 KiB, which no item comes
/// near.
pub fn cid_of(file: &[u8]) -> String {
    const SHA2_256_OF_32_BYTES: [u8; 2] = [0x12, 0x20];
    let length = varint(file.len());
    // In protobuf: UnixFS {Type: File, Data, filesize}, as the Data of a dag-pb node.
    let unix_fs = [&[0x08, 0x02, 0x12], &length[..], file, &[0x18], &length[..]].concat();
    let node = [&[0x0a], &varint(unix_fs.len())[..], &unix_fs[..]].concat();
    bs58::encode([&SHA2_256_OF_32_BYTES, &Sha256::digest(node)[..]].concat()).into_string()
}

fn varint(mut number: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
    bytes
}

/// A node's HTTP API.
pub struct Ipfs(Upstream);

impl Ipfs {
    pub fn new(settings: &MarketSettings) -> anyhow::Result<Option<Self>> {
        let connect = |url| Upstream::new("the IPFS node", url, settings.fetch_timeout).map(Self);
        settings.ipfs_url.clone().map(connect).transpose()
    }

    pub async fn pin(&self, cid: &str, json: String) -> Result<(), UpstreamDown> {
        // No file holds its own hash, so that is a safe boundary.
        let part = "Content-Disposition: form-data; name=\"file\"; \
                    filename=\"item.json\"\r\nContent-Type: application/octet-stream";
        let request = self.0.client.post(
            self.0
                .url
                .with("/api/v0/add?pin=true&cid-version=0&raw-leaves=false"),
        );
        let request = request.header(CONTENT_TYPE, format!("multipart/form-data; boundary={cid}"));
        match self
            .0
            .json(request.body(format!("--{cid}\r\n{part}\r\n\r\n{json}\r\n--{cid}--\r\n")))
            .await?
        {
            Some(added) if added["Hash"] == cid => Ok(()),
            _ => Err(self
                .0
                .down(format_args!("it did not add the file as {cid}"))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::vectors;

    #[test]
    fn ids_are_those_of_ipfs_only_hash() {
        for vector in vectors("cids.jsonl") {
            let file = vector["text"]
                .as_str()
                .unwrap()
                .repeat(vector["times"].as_u64().unwrap() as usize);
            assert_eq!(
                cid_of(file.as_bytes()),
                vector["cid"],
                "{} bytes",
                file.len()
            );
        }
    }
}
