//! Rates and latency.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::support::*;
use crate::wrk::{self, Nginx, Run, empty_hyper, fresh_addresses, wrk};
use crate::{SECONDS, compare, events_url, row, sentry, typical_spec};

pub const HOUR_MS: i64 = 3_600_000;
const CHANNELS: usize = 500;
const WORKER_TICK: Duration = Duration::from_secs(40);

/// Returns the processor time that the sentry has used so far, including its time in the kernel.
pub fn processor_seconds(sentry: &Sentry) -> f64 {
    seconds_of(sentry.process().child.id())
}

pub fn seconds_of(process: u32) -> f64 {
    const TICKS_PER_SECOND: f64 = 100.0;
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    let after_name = stat.rsplit_once(')').unwrap().1.split_whitespace();
    after_name
        .skip(11)
        .take(2)
        .map(|ticks| ticks.parse::<f64>().unwrap())
        .sum::<f64>()
        / TICKS_PER_SECOND
}

/// Compares the sentry's events a second with nginx's requests a second, and checks that the log has every event.
/// `batch` is the number of events in each request of `load`.
pub fn against_nginx(name: &str, sentry: &Sentry, batch: u64, load: impl Fn(&str) -> Run) {
    against(&Nginx::limiting(), name, sentry, batch, load);
}

fn against(nginx: &Nginx, name: &str, sentry: &Sentry, batch: u64, load: impl Fn(&str) -> Run) {
    let id = sentry.register(typical_spec(HOUR_MS));
    let mut acknowledged = 0;
    let (ours, theirs, ratio) = compare(|| {
        let baseline = wrk::adview(&nginx.url, SECONDS);
        let run = load(&events_url(sentry, &id));
        acknowledged += run.requests * batch;
        (run.rate * batch as f64, baseline.rate)
    });
    assert!(sentry.impressions(&id) >= acknowledged.into());
    let micros = processor_seconds(sentry) * 1e6 / acknowledged as f64;
    row(
        name,
        format!("{ratio:.2} × nginx"),
        format!("{ours:.0} events/s at {micros:.2} µs of CPU each; nginx {theirs:.0} requests/s"),
    );
}

pub fn durable() {
    let (nginx, _redis) = Nginx::durable();
    let name = "`adview`, against nginx with Lua and a syncing Redis";
    against(&nginx, name, &sentry(""), 1, |url| {
        wrk::adview(url, SECONDS)
    });
}

pub fn adview() {
    against_nginx("`adview`", &sentry(""), 1, |url| wrk::adview(url, SECONDS));
    let nginx = Nginx::limiting();
    let hyper = empty_hyper();
    let (empty, _, ratio) = compare(|| {
        (
            wrk::adview(&hyper, SECONDS).rate,
            wrk::adview(&nginx.url, SECONDS).rate,
        )
    });
    row(
        "`adview` on an empty hyper server",
        format!("{ratio:.2} × nginx"),
        format!("{empty:.0} requests/s"),
    );
}

pub fn flood() {
    let nginx = Nginx::limiting();
    let sentry = sentry("");
    let url = events_url(&sentry, &sentry.register(typical_spec(HOUR_MS)));
    for (name, url) in [
        ("`flood`", url),
        ("`flood` on an empty hyper server", empty_hyper()),
    ] {
        let (ours, theirs, ratio) = compare(|| {
            (
                wrk::flood(&url, SECONDS).rate,
                wrk::flood(&nginx.url, SECONDS).rate,
            )
        });
        row(
            name,
            format!("{ratio:.2} × nginx"),
            format!("{ours:.0} requests/s; nginx {theirs:.0}"),
        );
    }
}

pub fn cluster() {
    let backends = Backends::start();
    let node = sentry(&backends.settings());
    against_nginx(
        "`adview` on a cluster node, with PostgreSQL and Redis on the same machine",
        &node,
        1,
        |url| wrk::adview(url, SECONDS),
    );
}

pub fn bulk() {
    against_nginx("`bulk`", &sentry(""), 1_000, |url| {
        wrk(Some("bulk.lua"), 16, SECONDS, url, &["creator"])
    });
}

pub fn submit() {
    const ROWS: usize = 1_000_000;
    let sentry = sentry("");
    let line = |row: usize| {
        format!(
            "2026-01-01,IMPRESSION,0x{:040x},unit{},slot{},https://news.example/{row}\n",
            row % 5_000 + 1,
            row % 7,
            row % 90
        )
    };
    sentry.write(
        "events.csv",
        "date,type,publisher,adUnit,adSlot,ref\n".to_owned()
            + &String::from_iter((0..ROWS).map(line)),
    );
    let seconds = |arguments: &[&str]| {
        let began = Instant::now();
        let mut command = sentry.command(&["submit", "events.csv", "--token", "creator"]);
        command.args(arguments).succeeds();
        began.elapsed().as_secs_f64()
    };
    let (sent, checked, _) = compare(|| {
        let id = sentry.register(typical_spec(HOUR_MS));
        let times = (seconds(&["--channel", &id]), seconds(&["--dry-run"]));
        assert_eq!(sentry.impressions(&id), ROWS as u128);
        times
    });
    row(
        "`tollgate submit` of a million rows",
        format!("{sent:.1} s"),
        format!("`--dry-run` {checked:.1} s"),
    );
}

/// Measures the cost of enforcing the sample filter document, with a black list of 100,000 prefixes that match no
/// client.
pub fn filters() {
    let sentry = sentry("");
    let plain = sentry.register(typical_spec(HOUR_MS));
    let filtered = sentry.register(typical_spec(HOUR_MS));
    let prefix = |index: u32| format!("{}/24", std::net::Ipv4Addr::from((1 << 24) + index * 2_560));
    let black: Vec<String> = (0..100_000).map(prefix).collect();
    let sample: Value = serde_json::from_str(include_str!("../../config/filters.json")).unwrap();
    let document = with(sample, json!({"mode": "enforce", "ip": {"black": black}}));
    sentry
        .request(
            reqwest::Method::PUT,
            &format!("/channel/{filtered}/filters"),
        )
        .body(document.to_string())
        .by("creator")
        .ok();
    let rate = |id: &str| wrk::adview(&events_url(&sentry, id), SECONDS).rate;
    let (ours, without, ratio) = compare(|| (rate(&filtered), rate(&plain)));
    row(
        "`adview` with a typical filter and 100,000 IP entries",
        format!("{ratio:.2} × no filter"),
        format!("{ours:.0} against {without:.0} events/s"),
    );
}

/// Measures the 99th percentile of latency. Windows last two seconds and the log is sealed every two seconds, so that
/// every round includes folds, seals and sweeps.
pub fn tail() {
    let nginx = Nginx::limiting();
    let sentry = sentry("log.seal_interval_ms = 2000");
    let url = events_url(&sentry, &sentry.register(typical_spec(2_000)));
    let (ours, theirs, ratio) = compare(|| {
        (
            wrk::adview(&url, 2 * SECONDS).p99_ms,
            wrk::adview(&nginx.url, SECONDS).p99_ms,
        )
    });
    row(
        "p99 under `adview`, across folds, seals and sweeps",
        format!("{ratio:.1} × nginx's"),
        format!("{ours:.1} ms; nginx {theirs:.1} ms"),
    );
}

/// Returns the id that `spread.lua` gives the channel with this number.
pub fn spread_id(number: usize) -> String {
    format!("spread-{number:059}")
}

/// Measures the worst case for aggregation: each request picks a random channel and publisher, so that few events can
/// be added together.
pub fn spread() {
    // A round lasts a fifth of `WORKER_TICK`, so seals and pulls are made five times as frequent to fit into it.
    let round = 2 * SECONDS;
    let speed_up = 5;
    let [one, many] = [1, CHANNELS].map(|count| {
        let sentry = sentry(&format!("log.seal_interval_ms = {}", 30_000 / speed_up));
        (1..=count).for_each(|number| {
            _ = sentry.add(&with(
                channel(typical_spec(HOUR_MS)),
                json!({"id": spread_id(number)}),
            ))
        });
        sentry
    });
    let run = |sentry: &Sentry, sizes: [&str; 2]| {
        wrk(
            Some("spread.lua"),
            256,
            round,
            &sentry.url,
            &[&fresh_addresses(), sizes[0], sizes[1]],
        )
    };
    let mut journal_bytes = Vec::new();
    let mut pulls = 0;
    let (ours, single, ratio) = compare(|| {
        let baseline = run(&one, ["1", "100"]);
        let done = AtomicBool::new(false);
        let since = now_ms();
        let every = |pause: Duration, read: &dyn Fn(usize)| {
            let began = Instant::now();
            (0..)
                .take_while(|_| !done.load(Ordering::Relaxed))
                .fold(0.0, |count, turn| {
                    read(turn);
                    std::thread::sleep((pause * (turn as u32 + 1)).saturating_sub(began.elapsed()));
                    count + 1.0
                })
        };
        const WORKERS: usize = 16;
        let analytics = [
            ("/analytics", ""),
            ("/analytics/for-publisher", "publisher"),
            ("/v5/analytics?segmentBy=country", ""),
        ];
        let results = in_parallel(2 + WORKERS, |thread| match thread {
            0 => {
                (
                    run(&many, [&CHANNELS.to_string(), "5000"]).rate,
                    done.store(true, Ordering::Relaxed),
                )
                    .0
            }
            1 => every(Duration::from_millis(250), &|turn| {
                let own = format!("/analytics/{}", spread_id(turn % CHANNELS + 1));
                let (path, who) = analytics
                    .get(turn % 4)
                    .copied()
                    .unwrap_or((&own, "creator"));
                many.get(path).by(who).expect(200);
            }),
            _ => every(
                WORKER_TICK / speed_up * WORKERS as u32 / CHANNELS as u32,
                &|turn| {
                    let id = spread_id((turn * WORKERS + thread) % CHANNELS + 1);
                    many.get(&format!("/channel/{id}/events-aggregates?after={since}"))
                        .by("leader")
                        .expect(200);
                },
            ),
        });
        pulls += results[2..].iter().sum::<f64>() as usize;
        journal_bytes.push(many.path("data/journal.db").metadata().unwrap().len() as f64 / 1e6);
        (1..=CHANNELS).for_each(|number| _ = many.page(&spread_id(number), "leader", i64::MAX));
        (results[0], baseline.rate)
    });
    row(
        "500 channels and 5,000 publishers, with pulls and analytics",
        format!("{ratio:.2} × one channel"),
        format!(
            "{ours:.0} events/s and {pulls} pulls; one channel {single:.0}; journal after each round {journal_bytes:.1?} MB"
        ),
    );
}
