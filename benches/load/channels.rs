//! Measures what many channels, and large ones, cost two validators that run their workers beside their sentries.

use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use crate::scale::memory_bytes;
use crate::speed::processor_seconds;
use crate::support::*;
use crate::worker::{id_on_both, impressions, restart};
use crate::{row, threads};

const MIB: f64 = (1 << 20) as f64;

/// What two validators have used together.
#[derive(Clone, Copy)]
struct Used {
    seconds: f64,
    written_bytes: f64,
}

impl Used {
    fn by(sentries: &[Sentry; 2]) -> Self {
        let written = |sentry: &Sentry| {
            let io = std::fs::read_to_string(format!("/proc/{}/io", sentry.process().child.id()));
            let io = io.unwrap();
            let bytes = io
                .lines()
                .find_map(|line| line.strip_prefix("write_bytes: "));
            bytes.unwrap().parse::<f64>().unwrap()
        };
        Self {
            seconds: sentries.iter().map(processor_seconds).sum(),
            written_bytes: sentries.iter().map(written).sum(),
        }
    }

    fn since(self, earlier: Self) -> Self {
        Self {
            seconds: self.seconds - earlier.seconds,
            written_bytes: self.written_bytes - earlier.written_bytes,
        }
    }
}

fn with_channels(count: usize) -> ([Sentry; 2], Vec<String>) {
    let sentries = validators(|_| threads());
    let ids = (0..count)
        .map(|_| id_on_both(&sentries, json!({})))
        .collect();
    (sentries, ids)
}

fn start_workers(sentries: &mut [Sentry; 2], settings: &str) {
    for (sentry, role) in sentries.iter_mut().zip(ROLES) {
        restart(sentry, &(worker_settings(role) + settings));
    }
}

/// Sends both sentries one impression for a channel that has had none, and returns the seconds until it is approved.
fn seconds_to_approval(sentries: &[Sentry; 2], id: &str) -> f64 {
    let began = Instant::now();
    for sentry in sentries {
        sentry.submit(id, [impression()]).ok();
    }
    while approved(&sentries[0], id).is_null() {
        assert!(began.elapsed().as_secs() < 300, "it is not approved");
        sleep(Duration::from_millis(100));
    }
    began.elapsed().as_secs_f64()
}

/// Measures rounds of heartbeats, once each channel has as many as it keeps. The channels first have no other
/// messages, and then as many as a channel that was once busy.
pub fn heartbeats() {
    const CHANNELS: usize = 5_000;
    let (mut sentries, _) = with_channels(CHANNELS);
    let settings = "worker.interval_ms = 1000\nworker.heartbeat_ms = 3000";
    // A round stores both validators' heartbeats on each sentry.
    let rounds = |sentry: &Sentry| {
        let last = sentry.sql("SELECT coalesce(max(id), 0) FROM messages");
        last.parse::<f64>().unwrap() / (2 * CHANNELS) as f64
    };
    let run = |sentries: &[Sentry; 2], wanted: f64| {
        let (first, before) = (rounds(&sentries[0]), Used::by(sentries));
        while rounds(&sentries[0]) < first + wanted {
            sleep(Duration::from_millis(100));
        }
        let used = Used::by(sentries).since(before);
        (used, (rounds(&sentries[0]) - first) * CHANNELS as f64)
    };
    let measure = |name, sentries: &[Sentry; 2]| {
        let (used, channel_rounds) = run(sentries, 6.0);
        let kib = used.written_bytes / 2.0 / 1024.0 / channel_rounds;
        let millis = used.seconds * 1e3 / channel_rounds;
        row(
            name,
            format!("{kib:.1} KiB a channel on each sentry"),
            format!("{millis:.2} ms of CPU for both validators"),
        );
    };
    start_workers(&mut sentries, settings);
    run(&sentries, 11.0);
    measure("A round of heartbeats on 5,000 quiet channels", &sentries);

    for sentry in &mut sentries {
        restart(sentry, "");
        // These rows take up the index as old states and answers do, and no worker reads their kinds from these senders.
        sentry.sql(
            "WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 399)
             INSERT INTO messages (channel, sender, kind, received, state_root, body)
             SELECT no, i % 2, iif(i % 2, 'NewState', 'RejectState'), 1700000000000 + i, '', '{}' FROM channels, n",
        );
    }
    start_workers(&mut sentries, settings);
    run(&sentries, 2.0);
    measure(
        "The same, where each channel has 400 older messages",
        &sentries,
    );
}

/// Measures the time from an event to its approval, during the first minutes after both validators start with 50,000
/// channels. Those minutes hold the first look at every channel, and rounds of heartbeats.
pub fn crowd() {
    const EVENTS: usize = 24;
    let (mut sentries, ids) = with_channels(50_000);
    start_workers(&mut sentries, "");
    let waits: Vec<f64> = scope(|scope| {
        let sentries = &sentries;
        let mut waiting = Vec::new();
        for id in ids.iter().rev().step_by(2_000).take(EVENTS) {
            waiting.push(scope.spawn(move || seconds_to_approval(sentries, id)));
            sleep(Duration::from_millis(3_700));
        }
        waiting
            .into_iter()
            .map(|wait| wait.join().unwrap())
            .collect()
    });
    let peak = |sentry: &Sentry| memory_bytes(sentry.process().child.id(), "VmHWM:") / MIB;
    row(
        "From an event to an approved state, among 50,000 channels",
        format!("at most {:.1} s", waits.iter().copied().fold(0.0, f64::max)),
        format!(
            "at most {:.0} MiB for a sentry with its worker; each {waits:.1?}",
            peak(&sentries[0]).max(peak(&sentries[1]))
        ),
    );
}

/// Measures a channel of 100,000 earners that gets five more events in every tick, from one approval to the next.
pub fn large() {
    let (mut sentries, ids) = with_channels(1);
    let submit = |sentries: &[Sentry; 2], events: &[Value]| {
        for sentry in sentries {
            sentry.submit(&ids[0], events).by("creator").ok();
        }
    };
    submit(&sentries, &impressions(100_000));
    start_workers(&mut sentries, "");
    let approvals = || {
        sentries[0].sql("SELECT max(id) || '' FROM (SELECT id FROM messages WHERE kind = 'ApproveState' UNION SELECT 0)")
    };
    let ticks_until_approval = || {
        let before = approvals();
        let mut ticks = 0.0;
        while approvals() == before {
            submit(&sentries, &impressions(5));
            sleep(Duration::from_secs(5));
            ticks += 1.0;
        }
        ticks
    };
    ticks_until_approval();
    let before = Used::by(&sentries);
    let ticks = ticks_until_approval();
    let used = Used::by(&sentries).since(before);
    row(
        "Five more events in every tick, on a channel of 100,000 earners",
        format!(
            "{:.1} MiB and {:.2} s of CPU a tick, for both validators",
            used.written_bytes / MIB / ticks,
            used.seconds / ticks
        ),
        format!("a state every {:.0} s", 5.0 * ticks),
    );
}
