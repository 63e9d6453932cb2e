//! Measures how fast the worker signs, and what it costs.

use std::time::{Duration, Instant};

use crate::speed::{HOUR_MS, processor_seconds};
use crate::support::*;
use crate::{SECONDS, compare, events_url, median, row, sentry, threads, typical_spec, wrk};

pub fn impressions(earners: usize) -> Vec<Value> {
    let event = |number: usize| json!({"type": "IMPRESSION", "publisher": format!("0x{:040x}", number + 1)});
    (0..earners).map(event).collect()
}

pub fn id_on_both(sentries: &[Sentry; 2], spec_fields: Value) -> String {
    on_both(sentries, spec_fields)["id"]
        .as_str()
        .unwrap()
        .to_owned()
}

/// Restarts a sentry on its port and with its identity, and with these further settings.
pub fn restart(sentry: &mut Sentry, settings: &str) {
    let identity = sentry.get("/identity").ok()["identity"].clone();
    let listen = sentry.url.trim_start_matches("http://").to_owned();
    sentry.stop();
    sentry.configure(&format!(
        "identity = {identity}\nlisten = '{listen}'\n{}\n{settings}",
        threads()
    ));
    sentry.resume();
}

/// Times one tick of each worker from a cold start, after every earner of every channel has had a new impression.
fn sign(name: &str, earners_by_channel: &[usize]) {
    let sentries = validators(|_| threads());
    let channels: Vec<_> = earners_by_channel
        .iter()
        .map(|earners| (id_on_both(&sentries, json!({})), impressions(*earners)))
        .collect();
    let round = |number: usize| {
        for (id, events) in &channels {
            sentries
                .iter()
                .for_each(|sentry| _ = sentry.submit(id, events).by("creator").ok());
        }
        // Reading the marks waits until these events are folded, so that writing their analytics is not timed.
        sentries
            .iter()
            .for_each(|sentry| _ = sentry.get("/marks").by("leader").ok());
        let began = Instant::now();
        tick_both(&sentries);
        let took = began.elapsed().as_secs_f64();
        for (id, events) in &channels {
            let balances = approved(&sentries[0], id);
            let expected = json!((3 * number).to_string());
            let amounts = balances.as_object().unwrap().values();
            assert_eq!(
                amounts.filter(|amount| **amount == expected).count(),
                events.len()
            );
        }
        took
    };
    let times: Vec<f64> = (1..=5).map(round).collect();
    row(
        name,
        format!("{:.2} s", median(times.clone())),
        format!("each round {times:.2?}"),
    );
}

pub fn signing() {
    sign(
        "Both workers sign one channel of 10,000 earners and 100 of 500",
        &[&[10_000][..], &[500; 100]].concat(),
    );
    sign(
        "Both workers sign one channel of 100,000 earners",
        &[100_000],
    );
}

/// Measures the processor time of a tick over quiet channels, when no heartbeat is due.
pub fn quiet() {
    const CHANNELS: usize = 5_000;
    const TICKS: u32 = 40;
    let mut sentries = validators(|_| threads());
    for _ in 0..CHANNELS {
        id_on_both(&sentries, json!({}));
    }
    let began = Instant::now();
    tick_both(&sentries);
    let first_ticks = began.elapsed().as_secs_f64();
    restart(
        &mut sentries[0],
        &(worker_settings("leader") + "worker.interval_ms = 250\nworker.heartbeat_ms = 86400000"),
    );
    std::thread::sleep(Duration::from_secs(20));
    let before = processor_seconds(&sentries[0]);
    std::thread::sleep(Duration::from_millis(250) * TICKS);
    let micros =
        (processor_seconds(&sentries[0]) - before) * 1e6 / f64::from(TICKS) / CHANNELS as f64;
    row(
        "A tick over 5,000 quiet channels",
        format!("{micros:.1} µs of CPU a channel"),
        format!("the first tick of both, with heartbeats, {first_ticks:.1} s"),
    );
}

/// Measures the disk space used by a channel on which 1,000 earners earn between any two ticks. The ticks run back to
/// back, and the growth for each is scaled to the number of ticks in a day.
pub fn disk() {
    const TICKS_A_DAY: f64 = 17_280.0;
    const TICKS: usize = 150;
    let sentries = validators(|_| threads());
    let id = id_on_both(&sentries, json!({}));
    let events = impressions(1_000);
    let run = || {
        for _ in 0..TICKS {
            sentries
                .iter()
                .for_each(|sentry| _ = sentry.submit(&id, &events).by("creator").ok());
            tick_both(&sentries);
        }
        let bytes = |sql| sentries[0].sql(sql).parse::<f64>().unwrap();
        (
            bytes("SELECT sum(length(tally) + 160) FROM aggregates"),
            bytes("SELECT sum(length(body)) FROM messages"),
        )
    };
    let (log, messages) = run();
    let (later_log, later_messages) = run();
    let a_day = (later_log - log) / TICKS as f64 * TICKS_A_DAY / 1e6;
    let kept = format!(
        "messages stay at {:.0} MB, then {:.0} MB",
        messages / 1e6,
        later_messages / 1e6
    );
    row(
        "The log of a channel with 1,000 earners in every tick",
        format!("{a_day:.0} MB a day"),
        kept,
    );
}

pub fn adview() {
    let without = sentry("");
    let with_worker = sentry(&worker_settings("leader"));
    let own = json!({"id": LEADER, "url": with_worker.url, "fee": "0"});
    let spec = with(typical_spec(HOUR_MS), json!({"validators": [own, own]}));
    let ids = [&with_worker, &without].map(|sentry| sentry.register(spec.clone()));
    // A round lasts as long as the worker's default interval of five seconds, so that each round has a tick.
    let rate = |sentry, id| wrk::adview(&events_url(sentry, id), SECONDS + 1).rate;
    let (ours, alone, ratio) = compare(|| (rate(&with_worker, &ids[0]), rate(&without, &ids[1])));
    assert!(!approved(&with_worker, &ids[0]).is_null());
    row(
        "`adview` with a worker that signs both sides",
        format!("{ratio:.2} × no worker"),
        format!("{ours:.0} against {alone:.0} events/s"),
    );
}
