use std::collections::{HashMap, HashSet};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use rustix::process::Signal;

use crate::support::*;

/// A load in which each request pays a publisher of its own, so that the log shows what became of each request.
#[derive(Default)]
pub struct Traffic {
    sent: AtomicUsize,
    acknowledged: Mutex<HashSet<String>>,
}

impl Traffic {
    /// Sends two impressions and a click, and returns whether the sentry acknowledged them. Returns `None` if no reply
    /// came.
    pub fn send(&self, sentry: &Sentry, id: &str) -> Option<bool> {
        let publisher = format!("0x{:040x}", self.sent.fetch_add(1, Ordering::Relaxed));
        let events = [impression(), click(), impression()]
            .map(|event| with(event, json!({"publisher": publisher})));
        let reply = sentry.submit(id, events).try_send()?;
        assert!([200, 503].contains(&reply.status), "{}", reply.text);
        Some(reply.status == 200 && self.acknowledged.lock().unwrap().insert(publisher))
    }

    pub fn count(&self) -> usize {
        self.acknowledged.lock().unwrap().len()
    }

    /// Checks that every acknowledged request is in the log, and that no request is there twice or in part.
    pub fn check(&self, log: &[Value]) {
        let mut paid: HashMap<&String, u128> = HashMap::new();
        for (publisher, amount) in
            rows(log, "IMPRESSION", "eventPayouts").chain(rows(log, "CLICK", "eventPayouts"))
        {
            *paid.entry(publisher).or_default() += amount;
        }
        assert_eq!(paid.iter().find(|(_, amount)| **amount != 13), None);
        assert_eq!(
            self.acknowledged
                .lock()
                .unwrap()
                .iter()
                .find(|publisher| !paid.contains_key(publisher)),
            None
        );
        assert!(self.count() > 0);
    }
}

fn kill_under_load(rounds: usize) {
    let mut sentry = Sentry::with_settings("log.seal_interval_ms = 15");
    let id = sentry.register(open());
    let traffic = Traffic::default();
    let mut random = fastrand::Rng::with_seed(7);
    // The log is pulled in every round, so that the test notices a link that was served and then lost or changed.
    let pulled = Mutex::new(Vec::new());
    for _ in 0..rounds {
        let before = traffic.count();
        let delay = Duration::from_micros(random.u64(..120_000));
        in_parallel(8, |thread| match thread {
            0 => {
                sentry.pull_into(&id, &mut pulled.lock().unwrap());
                until("some load", || traffic.count() > before);
                std::thread::sleep(delay);
                sentry.process().signal(Signal::KILL);
            }
            _ => while traffic.send(&sentry, &id).is_some() {},
        });
        sentry.kill();
        if random.u8(..4) == 0 {
            let _killed_while_starting = Process::spawn(&mut sentry.command(&["serve"]));
            std::thread::sleep(Duration::from_micros(random.u64(..40_000)));
        }
        sentry.resume();
    }
    let mut pulled = pulled.into_inner().unwrap();
    sentry.pull_into(&id, &mut pulled);
    assert!(pulled == sentry.log(&id));
    traffic.check(&pulled);
    sentry.command(&["verify", "--channel", &id]).succeeds();
}

#[test]
fn a_few_kills_under_load_lose_and_double_nothing() {
    kill_under_load(5);
}

#[test]
#[ignore = "takes a minute"]
fn two_hundred_kills_under_load_lose_and_double_nothing() {
    kill_under_load(200);
}

#[test]
fn a_client_that_hangs_up_leaves_its_event_and_its_window_or_neither() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    let event_of = |host: usize| with(impression(), json!({"publisher": format!("0x{host:040x}")}));
    for host in 0..120 {
        let body = json!({"events": [event_of(host)]}).to_string();
        let head = format!(
            "POST /channel/{id}/events HTTP/1.1\r\nx-forwarded-for: 192.0.2.{host}\r\ncontent-length: {}",
            body.len()
        );
        let _hangs_up = RawConnection::open(&sentry.url).write(&format!(
            "{head}\r\n\r\n{}",
            &body[..body.len() - host % 3 / 2]
        ));
        std::thread::sleep(Duration::from_micros(host as u64 * 10));
    }
    // Each retry must be paid if, and only if, its first try was not.
    (0..120).for_each(|host| {
        _ = sentry
            .submit(&id, [event_of(host)])
            .from(&format!("192.0.2.{host}"))
            .send()
    });
    let log = sentry.log(&id);
    let paid: HashSet<_> = rows(&log, "IMPRESSION", "eventCounts")
        .map(|(publisher, _)| publisher)
        .collect();
    assert_eq!(
        (paid.len(), total(&log, "IMPRESSION", "eventCounts")),
        (120, 120)
    );
}

/// One system call from `strace -f -y -xx`, with the lines on which it began and ended.
struct Call {
    text: String,
    began: usize,
    ended: usize,
}

fn read_trace(trace: &str) -> Vec<Call> {
    let mut calls = Vec::new();
    let mut unfinished = HashMap::new();
    for (at, (thread, text)) in trace
        .lines()
        .filter_map(|line| line.split_once(' '))
        .enumerate()
    {
        let text = text.trim_start();
        if text.ends_with("<unfinished ...>") {
            unfinished.insert(thread, (at, text));
        } else {
            let (began, start) = unfinished.remove(thread).unwrap_or((at, ""));
            calls.push(Call {
                text: format!("{start}{text}"),
                began,
                ended: at,
            });
        }
    }
    calls
}

fn escaped(bytes: impl AsRef<[u8]>) -> String {
    bytes
        .as_ref()
        .iter()
        .map(|byte| format!("\\x{byte:02x}"))
        .collect()
}

/// Checks that the request which contains `asked` was answered only after `stored` was written to `file` and synced.
fn assert_synced_before_reply(calls: &[Call], asked: &str, file: &str, stored: &[u8]) {
    let find = |what: &str, after: usize, names: &[&str], parts: &[&str]| {
        let is_named = |call: &Call| {
            names
                .iter()
                .any(|name| call.text.starts_with(&format!("{name}(")))
        };
        let found = calls.iter().find(|call| {
            call.began >= after
                && is_named(call)
                && parts.iter().all(|part| call.text.contains(part))
        });
        found.unwrap_or_else(|| panic!("the trace has no {what} for {asked}"))
    };
    let request = find("request", 0, &["recvfrom"], &[&escaped(asked)]);
    let socket = request.text.split(['(', ',']).nth(1).unwrap();
    let reply = find(
        "reply",
        request.ended,
        &["writev", "sendto"],
        &[socket, &escaped("HTTP/1.1 200")],
    );
    let write = find(
        "write",
        0,
        &["pwrite64"],
        &[&escaped(file), &escaped(stored)],
    );
    let sync = find(
        "sync",
        write.ended,
        &["fsync", "fdatasync"],
        &[&escaped(file), "= 0"],
    );
    assert!(
        sync.ended < reply.began,
        "{asked} was answered before its sync"
    );
}

#[test]
#[ignore = "needs strace"]
fn no_reply_precedes_the_sync_of_its_data() {
    let mut sentry = Sentry::stopped("");
    let calls = "trace=recvfrom,writev,sendto,pwrite64,fsync,fdatasync";
    // With -D the sentry, and not strace, is the child that this test stops.
    let strace = [
        "-D", "-f", "-y", "-xx", "-s", "70000", "-e", calls, "-o", "trace", BINARY, "serve",
    ];
    sentry.resume_as(sentry.in_context(command("strace", sentry.folder(), &strace)));
    let id = sentry.register(open());
    let publishers = in_parallel(6, |thread| {
        let mut random = fastrand::Rng::with_seed(thread as u64);
        let send = |_| {
            // The address is random so that it can be found in what is written: compression leaves random bytes as they
            // are, except for one or two at either end.
            let publisher: [u8; 20] = std::array::from_fn(|_| random.u8(..));
            sentry
                .submit(
                    &id,
                    [with(
                        impression(),
                        json!({"publisher": format!("0x{}", hex::encode(publisher))}),
                    )],
                )
                .ok();
            publisher
        };
        (0..8).map(send).collect::<Vec<_>>()
    });
    let hash = hex::decode(sentry.log(&id)[0]["hash"].as_str().unwrap()).unwrap();
    sentry.stop();
    let trace = eventually("the trace", || {
        std::fs::read_to_string(sentry.path("trace"))
            .ok()
            .filter(|trace| trace.ends_with("exited with 0 +++\n"))
    });
    let calls = read_trace(&trace);
    for publisher in publishers.concat() {
        assert_synced_before_reply(
            &calls,
            &hex::encode(publisher),
            "journal.db-wal",
            &publisher[4..16],
        );
    }
    assert_synced_before_reply(&calls, "/channel HTTP", "ledger.db-wal", id.as_bytes());
    assert_synced_before_reply(&calls, "events-aggregates", "ledger.db-wal", &hash);
}
