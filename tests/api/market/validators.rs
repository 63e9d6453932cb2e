//! Mock validators that report whatever a test tells them to. Real ones cannot do that, because they date every message
//! themselves.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use k256::ecdsa::SigningKey;
use sha3::{Digest, Keccak256};

use super::{Market, text};
use crate::support::*;

/// The keys of `LEADER` and `FOLLOWER`.
const KEYS: [[u8; 32]; 2] = [[0x11; 32], [0x22; 32]];
const PAGE_SIZE: usize = 3;
pub const BOTH_BEAT: [(&str, i64); 2] = [(LEADER, 0), (FOLLOWER, 0)];

pub fn ago(seconds: i64) -> String {
    format!(
        "{:.3}",
        jiff::Timestamp::from_millisecond(now_ms() - seconds * 1_000).unwrap()
    )
}

/// Returns a `lastApproved` with one balance, and with valid signatures from both validators.
pub fn approved(channel: &Value, earner: &str, amount: u128) -> Value {
    let hash = |one: &[u8], other: &[u8]| Keccak256::new().chain_update(one).chain_update(other);
    let word = |hex: &str| hex::decode(format!("{:0>64}", hex.trim_start_matches("0x"))).unwrap();
    let leaf = hash(&word(earner), &word(&format!("{amount:x}"))).finalize();
    let root = hash(&word(&text(&channel["id"])), &leaf).finalize();
    let [leader, follower] = KEYS.map(|key| {
        let digest = hash(b"\x19Ethereum Signed Message:\n32", &root);
        let (signature, id) = SigningKey::from_slice(&key)
            .unwrap()
            .sign_digest_recoverable(digest);
        format!(
            "0x{}{:x}",
            hex::encode(signature.to_bytes()),
            27 + id.to_byte()
        )
    });
    let root = hex::encode(root);
    json!({
        "newState": {"from": LEADER, "received": ago(600),
            "msg": {"type": "NewState", "stateRoot": root, "signature": leader, "balances": {earner: amount.to_string()}}},
        "approveState": {"from": FOLLOWER, "received": ago(590),
            "msg": {"type": "ApproveState", "stateRoot": root, "signature": follower, "isHealthy": true}},
    })
}

/// The status and body of each answer, keyed by channel id and route.
type Answers = HashMap<(String, String), (u16, Value)>;

pub struct Validator {
    pub server: Mock,
    channels: Arc<Mutex<Vec<Value>>>,
    answers: Arc<Mutex<Answers>>,
}

impl Validator {
    pub fn start() -> Self {
        let validator = Self {
            server: Mock::start(),
            channels: Arc::default(),
            answers: Arc::default(),
        };
        let channels = validator.channels.clone();
        let answers = validator.answers.clone();
        validator.server.answer_with(move |asked| {
            if let Some(page) = asked.path.strip_prefix("/channel/list?page=") {
                let channels = channels.lock().unwrap();
                let mut pages = channels.chunks(PAGE_SIZE);
                let count = pages.len();
                let listed = pages.nth(page.parse().unwrap()).unwrap_or_default();
                return Some((
                    200,
                    json!({"channels": listed, "totalPages": count}).to_string(),
                ));
            }
            if asked.path == "/progress" {
                return Some((404, "Not Found".to_owned()));
            }
            let (id, route) = asked.path.strip_prefix("/channel/")?.split_once('/')?;
            let told = answers
                .lock()
                .unwrap()
                .get(&(id.to_owned(), route.to_owned()))
                .cloned();
            let (status, body) =
                told.unwrap_or((200, json!({"lastApproved": null, "validatorMessages": []})));
            Some((status, body.to_string()))
        });
        validator
    }

    /// Adds the channel to this validator's list, or replaces the one with that id.
    pub fn list(&self, channel: &Value) {
        let mut channels = self.channels.lock().unwrap();
        match channels
            .iter_mut()
            .find(|listed| listed["id"] == channel["id"])
        {
            Some(listed) => *listed = channel.clone(),
            None => channels.push(channel.clone()),
        }
    }

    pub fn list_nothing(&self) {
        self.channels.lock().unwrap().clear();
    }

    fn answer(&self, channel: &Value, route: &str, status: u16, body: Value) {
        self.answers
            .lock()
            .unwrap()
            .insert((text(&channel["id"]), route.to_owned()), (status, body));
    }

    /// Sets the approved state and the heartbeats that this validator reports for a channel. Each heartbeat is given as
    /// its sender and its age in seconds.
    pub fn report(&self, channel: &Value, state: &Value, heartbeats: &[(&str, i64)]) {
        let envelope = |(from, age): &(&str, i64)| json!({"from": from, "received": ago(*age), "msg": {"type": "Heartbeat", "timestamp": ago(*age)}});
        let body = json!({"lastApproved": state, "heartbeats": Vec::from_iter(heartbeats.iter().map(envelope))});
        self.answer(channel, "last-approved?withHeartbeat=true", 200, body);
    }

    pub fn fail(&self, channel: &Value) {
        self.answer(channel, "last-approved?withHeartbeat=true", 500, json!({}));
    }

    pub fn propose(&self, channel: &Value, state: &Value, age_seconds: i64) {
        let envelope = with(
            state["newState"].clone(),
            json!({"received": ago(age_seconds)}),
        );
        let route = format!("validator-messages/{LEADER}/NewState?limit=1");
        self.answer(
            channel,
            &route,
            200,
            json!({"validatorMessages": [envelope]}),
        );
    }

    /// Waits until the market has read this validator's whole list, in a pass that began after this call.
    pub fn await_listing(&self) {
        let count = || {
            self.server
                .asked()
                .iter()
                .filter(|asked| asked.path.ends_with("?page=0"))
                .count()
        };
        let before = count();
        until("the list to be read", || count() >= before + 2);
    }
}

pub struct Pair {
    pub leader: Validator,
    pub follower: Validator,
}

impl Pair {
    pub fn start() -> Self {
        Self {
            leader: Validator::start(),
            follower: Validator::start(),
        }
    }

    pub fn market(&self, settings: &str) -> Market {
        Market::watching(
            &[&self.leader.server.url, &self.follower.server.url],
            settings,
        )
    }

    /// Returns a channel that names these two validators and has a deposit of 1,000. Neither lists it yet.
    pub fn channel(&self, spec_fields: Value) -> Value {
        let mut channel = with(channel(spec_fields), json!({"depositAmount": "1000"}));
        for (index, validator) in [&self.leader, &self.follower].into_iter().enumerate() {
            channel["spec"]["validators"][index]["url"] = json!(validator.server.url);
        }
        channel
    }

    /// Makes both validators report this state and fresh heartbeats, and makes the leader list the channel.
    pub fn run(&self, channel: &Value, state: &Value) {
        _ = [&self.leader, &self.follower]
            .map(|validator| validator.report(channel, state, &BOTH_BEAT));
        self.leader.list(channel);
    }

    pub fn ready(&self, spec_fields: Value) -> Value {
        let channel = self.channel(spec_fields);
        self.run(&channel, &Value::Null);
        channel
    }

    pub fn paying(&self, spec_fields: Value, earner: &str, amount: u128) -> Value {
        let channel = self.channel(spec_fields);
        self.run(&channel, &approved(&channel, earner, amount));
        channel
    }
}
