//! `cargo bench --bench load [-- NAME…]` prints the table of `docs/performance.md`. It needs wrk,
//! valgrind, nginx with Lua, PostgreSQL and Redis.
//!
//! Speed varies between machines, and from minute to minute on one machine. Each ratio is therefore the median of
//! several rounds, in which its two sides take turns.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod channels;
mod closed;
mod connections;
mod instructions;
mod market;
mod neighbour;
mod scale;
mod speed;
#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../../tests/api/support/mod.rs"]
mod support;
mod traffic;
mod worker;
mod wrk;

use support::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const ROUNDS: usize = 5;
const SECONDS: u32 = 4;

const MEASURES: &[(&str, fn())] = &[
    ("instructions", instructions::adview_and_flood),
    ("durable", speed::durable),
    ("adview", speed::adview),
    ("flood", speed::flood),
    ("bulk", speed::bulk),
    ("connections", connections::new_and_idle),
    ("tail", speed::tail),
    ("spread", speed::spread),
    ("filters", speed::filters),
    ("traffic", traffic::standard),
    ("neighbour", neighbour::greedy),
    ("cluster", speed::cluster),
    ("market", market::units_for_slot),
    ("ads", market::ads),
    ("submit", speed::submit),
    ("signing", worker::signing),
    ("quiet", worker::quiet),
    ("heartbeats", channels::heartbeats),
    ("crowd", channels::crowd),
    ("large", channels::large),
    ("worker-disk", worker::disk),
    ("worker-adview", worker::adview),
    ("windows", scale::windows),
    ("long-log", scale::long_log),
    ("statement", closed::statement),
];

fn main() {
    let wanted: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    println!("| Measure | Result | Beside it |\n| --- | --- | --- |");
    for (_, measure) in MEASURES
        .iter()
        .filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|one| one == name))
    {
        measure();
    }
}

fn row(measure: &str, result: String, beside: String) {
    println!("| {measure} | {result} | {beside} |");
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Runs `round` several times. Returns the medians of its first value, of its second value, and of their ratio.
fn compare(mut round: impl FnMut() -> (f64, f64)) -> (f64, f64, f64) {
    let rounds: Vec<_> = (0..ROUNDS).map(|_| round()).collect();
    let of = |pick: fn(&(f64, f64)) -> f64| median(rounds.iter().map(pick));
    (
        of(|round| round.0),
        of(|round| round.1),
        of(|round| round.0 / round.1),
    )
}

/// Returns a setting that gives a sentry its default number of threads, which the tests' usual settings would override.
fn threads() -> String {
    format!(
        "threads = {}",
        (std::thread::available_parallelism().unwrap().get() - 1).max(1)
    )
}

fn sentry(settings: &str) -> Sentry {
    Sentry::with_settings(&format!("{}\n{settings}", threads()))
}

/// Returns spec fields with typical pricing rules, no rate limit for the creator, and an `ip` limit for everyone else.
fn typical_spec(timeframe: i64) -> Value {
    let fields = serde_json::from_str(include_str!("spec-fields.json")).unwrap();
    with(
        fields,
        allow(json!([{"uids": [CREATOR]}, limit("ip", timeframe)])),
    )
}

fn events_url(sentry: &Sentry, id: &str) -> String {
    format!("{}/channel/{id}/events", sentry.url)
}
