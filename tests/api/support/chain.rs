//! A local chain, with the real core contract and a token.

use super::*;

pub struct Chain {
    pub url: String,
    pub core: String,
    /// The channel that is open on this chain.
    pub channel: Value,
    _process: Process,
}

impl Chain {
    pub fn start(channel: &Value) -> Self {
        let mut process = Process::spawn(&mut node("chain.js", channel));
        let [url, core, opened] =
            ["rpc_url ", "core_address ", "channel "].map(|name| process.word_after(name));
        let channel = serde_json::from_slice(&hex::decode(opened).unwrap()).unwrap();
        Self {
            url,
            core,
            channel,
            _process: process,
        }
    }

    pub fn settings(&self) -> String {
        format!(
            "ethereum = {{ rpc_url = '{}', core_address = '{}' }}\n",
            self.url, self.core
        )
    }

    pub fn call(&self, method: &str, params: Value) -> Value {
        let body = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        let mut answer = Request(client().post(&self.url).json(&body)).ok();
        assert!(answer["error"].is_null(), "{answer}");
        answer["result"].take()
    }

    /// Sends a transaction from any address, and checks that it succeeds.
    pub fn send(&self, from: &str, transaction: &Value) {
        self.call("evm_addAccount", json!([from, ""]));
        self.call("personal_unlockAccount", json!([from, "", 0]));
        self.call(
            "evm_setAccountBalance",
            json!([from, format!("0x{}", "f".repeat(18))]),
        );
        let fields = with(
            transaction.clone(),
            json!({"from": from, "gas": "0x100000"}),
        );
        let hash = self.call("eth_sendTransaction", json!([fields]));
        assert_eq!(
            self.call("eth_getTransactionReceipt", json!([hash]))["status"],
            "0x1"
        );
    }

    /// Returns an address's balance of the channel's deposit token.
    pub fn balance(&self, owner: &str) -> u128 {
        let data = format!("0x70a08231{:0>64}", &owner[2..]);
        let result = self.call(
            "eth_call",
            json!([{"to": self.channel["depositAsset"], "data": data}, "latest"]),
        );
        u128::from_str_radix(&result.as_str().unwrap()[34..], 16).unwrap()
    }
}
