//! Asking the core contract whether a channel's deposit is locked.

use serde_json::json;
use sha3::{Digest, Keccak256};

use super::word::{Word, word};
use crate::config::Ethereum;
use crate::model::channel::ChannelId;
use crate::model::hex_digits;
use crate::model::identity::Identity;
use crate::net::upstream::{Upstream, UpstreamDown};

const ACTIVE: u8 = 1;
const NO_CONTRACT: &str =
    "the contract at ethereum.core_address, on the chain of ethereum.rpc_url,";

/// A client for an Ethereum node, with the address of the core contract to query.
pub struct Node {
    upstream: Upstream,
    pub core: Identity,
}

impl Node {
    pub fn new(config: &Ethereum) -> anyhow::Result<Self> {
        let upstream = Upstream::new("the Ethereum node", config.rpc_url.clone(), config.timeout)?;
        Ok(Self {
            upstream,
            core: config.core_address,
        })
    }

    /// Returns whether a channel's deposit is locked in the contract. The id must come from
    /// [`super::channel_id::compute`].
    pub async fn is_active(&self, id: &ChannelId) -> Result<bool, UpstreamDown> {
        let selector = hex::encode(&Keccak256::digest("states(bytes32)")[..4]);
        let data = format!("0x{selector}{}", id.as_str().trim_start_matches("0x"));
        let call = json!({"to": self.core, "data": data});
        let body =
            json!({"jsonrpc": "2.0", "id": 1, "method": "eth_call", "params": [call, "latest"]});
        let Upstream { client, url, .. } = &self.upstream;
        let request = client.post(url.0.clone()).json(&body);
        let answer = self.upstream.json(request).await?.unwrap_or_default();
        let state = answer["result"]
            .as_str()
            .and_then(|result| hex_digits::decode::<Vec<u8>>(result.strip_prefix("0x")?));
        let state = state.ok_or_else(|| {
            self.upstream.down(format_args!(
                "it gave no result: {:.200}",
                answer.to_string()
            ))
        })?;
        // A call to an address that has no code succeeds, and returns nothing.
        if state.len() != size_of::<Word>() {
            tracing::error!(
                "{NO_CONTRACT} gave no state: is it the right chain, and the right contract?"
            );
            return Err(UpstreamDown(NO_CONTRACT));
        }
        Ok(state == word(&[ACTIVE]))
    }
}
