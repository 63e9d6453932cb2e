//! Helpers that the unit tests share.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

use futures_util::future::BoxFuture;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use crate::client::{Error, ErrorKind, Reply, Request, SentryClient, Transport};
use crate::model::identity::Identity;
use crate::model::time::{DAY, UnixMs};
use crate::model::visitor::{ClientAddress, Visitor};
use crate::runtime::clock::Clock;
use crate::store::codec::{self, Version, Versioned};

/// The time at which the tests begin, 2026-01-01T00:00:00Z.
pub const START: UnixMs = UnixMs(1_767_225_600_000);
pub const LEADER: &str = "0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A";
pub const FOLLOWER: &str = "0x1563915e194D8CfBA1943570603F7606A3115508";
pub const CREATOR: &str = "0x5CbDd86a2FA8Dc4bDdd8a8f69dBa48572EeC07FB";

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(2026),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn id(text: &str) -> Identity {
    text.parse().unwrap()
}

pub fn numbered(number: usize) -> Identity {
    id(&format!("0x{number:040x}"))
}

/// Returns a channel that is valid at [`START`], with these fields added to its spec.
pub fn channel(id: &str, spec_fields: Value) -> Value {
    let validator = |id| json!({"id": id, "url": "http://127.0.0.1:1", "fee": "0"});
    let mut spec = json!({
        "validators": [validator(LEADER), validator(FOLLOWER)],
        "created": START,
        "withdrawPeriodStart": START + 300 * DAY,
        "pricingBounds": {"IMPRESSION": {"min": "3", "max": "30"}, "CLICK": {"min": "7", "max": "70"}},
    });
    spec.as_object_mut()
        .unwrap()
        .extend(spec_fields.as_object().unwrap().clone());
    json!({"id": id, "creator": CREATOR, "depositAsset": numbered(1), "depositAmount": format!("1{:030}", 0),
           "validUntil": (START + 330 * DAY).seconds(), "spec": spec})
}

pub fn visitor(uid: Option<Identity>, host: u8) -> Visitor<'static> {
    Visitor {
        uid,
        ..Visitor::at(ClientAddress::new([192, 0, 2, host].into(), 64))
    }
}

/// A clock that moves only when told to.
#[derive(Clone)]
pub struct TestClock(Arc<AtomicI64>);

impl TestClock {
    pub fn new() -> Self {
        Self(Arc::new(START.0.into()))
    }

    pub fn step(&self, millis: i64) {
        self.0.fetch_add(millis, SeqCst);
    }

    pub fn clock(&self) -> Clock {
        let time = Arc::clone(&self.0);
        Clock::new(move || UnixMs(time.load(SeqCst)))
    }
}

/// Returns the JSON value on each line of a file in `tests/data`.
pub fn vectors(name: &str) -> Vec<Value> {
    let text = std::fs::read_to_string(format!("{}/tests/data/{name}", env!("CARGO_MANIFEST_DIR")))
        .unwrap();
    let lines: Vec<Value> = text
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert!(!lines.is_empty());
    lines
}

/// Checks a stored type's version, and the bytes that a value of it is encoded as. `bytes` is hex, and may have spaces.
#[track_caller]
pub fn assert_layout<'a, T: Versioned<'a>>(value: &T, version: Version, bytes: &str) {
    let mut encoded = Vec::new();
    codec::encode(value, &mut encoded).unwrap();
    assert_eq!(
        (T::VERSION, hex::encode(encoded)),
        (version, bytes.replace(' ', "")),
        "a released layout never changes: see `Versioned`"
    );
}

/// Returns a client whose requests go to `answer`. That function returns a status and a body, or else the kind of error
/// with which the request fails. A body with `"replayed": true` stands for a reply with the header of a replay.
pub fn fake_sentry(
    answer: impl Fn(&Request) -> Result<(u16, Value), ErrorKind> + Send + Sync + 'static,
) -> SentryClient {
    struct Fake<F>(F);
    impl<F: Fn(&Request) -> Result<(u16, Value), ErrorKind> + Send + Sync> Transport for Fake<F> {
        fn send(&self, request: Request) -> BoxFuture<'_, Result<Reply, Error>> {
            let answer = self.0(&request).map_err(|kind| Error::new(kind, "a fault"));
            Box::pin(std::future::ready(answer.map(|(status, body)| Reply {
                status,
                is_replay: body["replayed"] == true,
                body: body.to_string().into(),
            })))
        }
    }
    SentryClient::over("http://127.0.0.1:2".parse().unwrap(), Fake(answer))
}
