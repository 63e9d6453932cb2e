//! Helpers that start the binary on a free loopback port, and talk to it.

mod adex;
mod backends;
mod chain;
mod http;
mod mock;
mod network;
mod openapi;
mod process;
mod sentry;
mod worker;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

pub use serde_json::{Value, json};

pub use self::adex::adex_sentry;
pub use self::backends::*;
pub use self::chain::*;
pub use self::http::*;
pub use self::mock::*;
pub use self::network::*;
pub use self::openapi::*;
pub use self::process::*;
pub use self::sentry::*;
pub use self::worker::*;

pub const LEADER: &str = "0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A";
pub const FOLLOWER: &str = "0x1563915e194D8CfBA1943570603F7606A3115508";
pub const ASSET: &str = "0x6B175474E89094C44Da98b954EedeAC495271d0F";
pub const CREATOR: &str = "0x5CbDd86a2FA8Dc4bDdd8a8f69dBa48572EeC07FB";
pub const PUBLISHER: &str = "0x00000000000000000000000000000000000000aa";
pub const OTHER: &str = "0x00000000000000000000000000000000000000bb";
pub const ADMIN: &str = "0x00000000000000000000000000000000000000cc";
pub const DAY_MS: i64 = 86_400_000;

pub fn now_ms() -> i64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap()
        .as_millis() as i64
}

pub fn millis_of(iso: &Value) -> i64 {
    iso.as_str()
        .unwrap()
        .parse::<jiff::Timestamp>()
        .unwrap()
        .as_millisecond()
}

/// Returns `base` with these fields set. A field that is given as null is removed.
pub fn with(mut base: Value, fields: Value) -> Value {
    let object = base.as_object_mut().unwrap();
    for (key, value) in fields.as_object().unwrap() {
        if value.is_null() {
            object.shift_remove(key);
        } else {
            object.insert(key.clone(), value.clone());
        }
    }
    base
}

/// Returns a valid channel with a new id, and with these fields set in its spec. By default an impression pays 3 and a
/// click pays 7.
pub fn channel(spec_fields: Value) -> Value {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    let validator = |id| json!({"id": id, "url": "http://127.0.0.1:1", "fee": "0"});
    let spec = json!({
        "validators": [validator(LEADER), validator(FOLLOWER)],
        "pricingBounds": {"IMPRESSION": {"min": "3", "max": "30"}, "CLICK": {"min": "7", "max": "70"}},
        "created": now_ms(),
        "withdrawPeriodStart": now_ms() + 30 * DAY_MS,
    });
    json!({"id": format!("0x{:064x}", COUNT.fetch_add(1, Ordering::Relaxed)), "creator": CREATOR,
           "depositAsset": ASSET, "depositAmount": format!("1{:030}", 0),
           "validUntil": (now_ms() + 90 * DAY_MS) / 1000, "spec": with(spec, spec_fields)})
}

pub fn allow(rules: Value) -> Value {
    json!({"eventSubmission": {"allow": rules}})
}

/// Returns the spec fields of a channel that accepts events from anyone, with no rate limit.
pub fn open() -> Value {
    allow(json!([{}]))
}

pub fn limit(kind: &str, timeframe: i64) -> Value {
    json!({"rateLimit": {"type": kind, "timeframe": timeframe}})
}

pub fn impression() -> Value {
    json!({"type": "IMPRESSION", "publisher": PUBLISHER})
}

pub fn click() -> Value {
    json!({"type": "CLICK", "publisher": PUBLISHER})
}

pub fn close() -> Value {
    json!({"type": "CLOSE"})
}

pub fn times(count: usize, event: Value) -> Vec<Value> {
    vec![event; count]
}

/// Polls until `probe` returns a value, and returns that value. The deadline is there only to end a test that would
/// otherwise hang.
#[track_caller]
pub fn eventually<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(
            began.elapsed() < Duration::from_secs(90),
            "gave up waiting for {what}"
        );
        // The pause is a small share of the time waited so far, because the benchmark times some of these waits.
        std::thread::sleep((began.elapsed() / 20).min(Duration::from_millis(10)));
    }
}

pub fn until(what: &str, mut holds: impl FnMut() -> bool) {
    eventually(what, || holds().then_some(()));
}

pub fn in_parallel<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    std::thread::scope(|scope| {
        let work = &work;
        let threads: Vec<_> = (0..count)
            .map(|index| scope.spawn(move || work(index)))
            .collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    })
}

pub fn project_file(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

pub fn vectors(name: &str) -> Vec<Value> {
    json_lines(&std::fs::read_to_string(project_file(&format!("tests/data/{name}"))).unwrap())
}

pub fn json_lines(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// Returns a loopback port that is free now, for a server that cannot be told to pick its own.
pub fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}
