//! Measures memory, and the operations that must not slow down as the data grows.

use std::fmt::Write;
use std::time::{Duration, Instant};

use crate::speed::HOUR_MS;
use crate::support::*;
use crate::{SECONDS, compare, events_url, row, sentry, typical_spec, wrk};

const SETTLE: Duration = Duration::from_secs(3);

pub fn resident_bytes(sentry: &Sentry) -> f64 {
    memory_bytes(sentry.process().child.id(), "VmRSS:")
}

/// Returns a field of the process's status in `/proc`, such as `VmHWM:`, in bytes.
pub fn memory_bytes(process: u32, field: &str) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let kib = status
        .split_once(field)
        .unwrap()
        .1
        .split_whitespace()
        .next()
        .unwrap();
    kib.parse::<f64>().unwrap() * 1024.0
}

/// Sends impressions from new addresses until at least `count` rate-limit windows are taken. Returns how many were.
fn take_windows(sentry: &Sentry, count: u64, timeframe: i64) -> f64 {
    let url = events_url(sentry, &sentry.register(typical_spec(timeframe)));
    let mut taken = 0;
    while taken < count {
        taken += wrk::adview(&url, if count > 1_000_000 { 30 } else { 2 }).requests;
    }
    std::thread::sleep(SETTLE);
    taken as f64
}

fn start_seconds(sentry: &mut Sentry) -> f64 {
    sentry.kill();
    let began = Instant::now();
    sentry.resume();
    sentry.get("/readyz").ok();
    began.elapsed().as_secs_f64()
}

/// Measures the memory for each rate-limit window, as the growth of the whole process. The baseline is taken after the
/// same kind of load, once its windows have expired.
pub fn windows() {
    const SHORT_LIFE: Duration = Duration::from_secs(45);
    let mut sentry = sentry("");
    take_windows(&sentry, 500_000, 1_000);
    let empty = resident_bytes(&sentry);
    let grown = |sentry: &Sentry| resident_bytes(sentry) - empty;

    let taken = take_windows(&sentry, 1_000_000, SHORT_LIFE.as_millis() as i64);
    let at_one = grown(&sentry);
    std::thread::sleep(SHORT_LIFE + SETTLE);
    let left = grown(&sentry);
    row(
        "Memory per window, at 1 million",
        format!("{:.0} bytes", at_one / taken),
        format!(
            "{:.0}% returned after expiry",
            100.0 - 100.0 * left / at_one
        ),
    );

    let taken = take_windows(&sentry, 10_000_000, HOUR_MS);
    row(
        "Memory per window, at 10 million",
        format!("{:.0} bytes", grown(&sentry) / taken),
        format!("the process began at {:.0} MB", empty / 1e6),
    );
    let seconds = start_seconds(&mut sentry);
    row(
        "Start with 10 million windows, after `kill -9`",
        format!("{seconds:.1} s"),
        format!("{:.0} bytes per window then", grown(&sentry) / taken),
    );
}

/// Starts a sentry whose one channel has this many aggregates of ten earners each. They are 30 seconds apart, and the
/// last is dated now.
pub fn with_log(length: i64) -> Sentry {
    let mut sentry = sentry("");
    sentry.stop();
    let rows: Value = (1..=10)
        .map(|earner| (format!("0x{earner:040}"), json!("3")))
        .collect();
    let events = json!({"IMPRESSION": {"eventCounts": rows, "eventPayouts": rows}});
    let now = now_ms();
    let mut lines = String::new();
    (0..length).for_each(|age| {
        writeln!(
            lines,
            r#"{{"channelId":"long","created":{},"events":{events}}}"#,
            now - age * 30_000
        )
        .unwrap()
    });
    sentry.write("aggregates", lines);
    sentry.write(
        "channels",
        with(channel(typical_spec(1)), json!({"id": "long"})).to_string(),
    );
    sentry
        .command(&[
            "import",
            "--channels",
            "channels",
            "--aggregates",
            "aggregates",
        ])
        .succeeds();
    sentry.resume();
    sentry
}

pub fn long_log() {
    let mut long = with_log(200_000);
    let mut short = with_log(20_000);
    let report = |what: &str, (long, short, ratio): (f64, f64, f64), unit: &str| {
        row(
            &format!("{what}, with 200,000 aggregates"),
            format!("{ratio:.2} × that with 20,000"),
            format!("{long:.1} against {short:.1} {unit}"),
        );
    };
    let pull_ms = |sentry: &Sentry| {
        let path = format!(
            "/channel/long/events-aggregates?after={}",
            now_ms() - HOUR_MS
        );
        let began = Instant::now();
        (0..100).for_each(|_| _ = sentry.get(&path).by("leader").expect(200));
        began.elapsed().as_secs_f64() * 10.0
    };
    report(
        "Time of a pull",
        compare(|| (pull_ms(&long), pull_ms(&short))),
        "ms",
    );
    report(
        "Time to start",
        compare(|| {
            (
                start_seconds(&mut long) * 1e3,
                start_seconds(&mut short) * 1e3,
            )
        }),
        "ms",
    );
    let rate = |sentry: &Sentry| wrk::adview(&events_url(sentry, "long"), SECONDS).rate / 1e3;
    report(
        "`adview` rate",
        compare(|| (rate(&long), rate(&short))),
        "thousand/s",
    );
}
