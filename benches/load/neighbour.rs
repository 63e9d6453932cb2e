//! Measures an ordinary channel, while another user of the same sentry takes all the resources that it can.

use std::io::Write;
use std::net::TcpStream;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use reqwest::Method;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::scale::memory_bytes;
use crate::speed::HOUR_MS;
use crate::support::*;
use crate::{SECONDS, compare, events_url, median, row, sentry, typical_spec, wrk};

/// The pause between two of the neighbour's requests. Its client shares the machine, and without a pause would use up
/// the processor on requests that are quickly refused.
const PAUSE: Duration = Duration::from_millis(20);
const ADDRESS: &str = "198.51.100.1";

/// One kind of request that the neighbour repeats. The argument is the number of times that it has been sent.
type Attack<'a> = Box<dyn Fn(usize) + Sync + 'a>;

/// Registers a channel that [`OTHER`] has created.
fn add_greedy(sentry: &Sentry, spec_fields: Value) -> String {
    let channel = with(channel(spec_fields), json!({"creator": OTHER}));
    sentry.post("/channel", &channel).by("admin").ok();
    channel["id"].as_str().unwrap().to_owned()
}

fn mint(sentry: &Sentry, number: usize) -> String {
    let key = format!("key-{number}");
    sentry.command(&["key", "new", &key]).succeeds();
    sentry
        .command(&["token", "--key", &key])
        .succeeds()
        .trim()
        .to_owned()
}

fn attacks<'a>(sentry: &'a Sentry, ordinary: &'a str, tokens: &'a [String]) -> Vec<Attack<'a>> {
    let gzipped =
        move |method: Method, path: String, who: &'static str, text: String| -> Attack<'a> {
            let body = gzip(text.as_bytes());
            Box::new(move |_| {
                let request = sentry.request(method.clone(), &path).body(body.clone());
                request
                    .header("content-encoding", "gzip")
                    .by(who)
                    .try_send();
            })
        };
    let as_stranger = move |request: Request, turn: usize| {
        request
            .by(&tokens[turn % tokens.len()])
            .from(ADDRESS)
            .try_send();
    };
    let filters_of = |id: &str| format!("/channel/{id}/filters");

    let with_macro = add_greedy(sentry, json!({}));
    let rule = json!({"param": "id", "op": "matches", "value": r"^{p:src}-\w{16}$"});
    let put = sentry.request(Method::PUT, &filters_of(&with_macro));
    put.body(json!({"urlRules": [rule]}).to_string())
        .by("other")
        .ok();
    let stacked = add_greedy(sentry, allow(json!(times(625, limit("uid", 366 * DAY_MS)))));
    let filtered = add_greedy(sentry, json!({}));
    let free = add_greedy(sentry, json!({"pricingBounds": null}));
    let messages = format!("/channel/{filtered}/validator-messages");

    let patterns: Vec<_> = (0..500).map(|n| format!(r"\w{{20}}{n}")).collect();
    let zeroes = format!(r#"{{"os":[{}0]}}"#, "0,".repeat(12 << 20));
    let rejection = json!({"messages": [{"type": "RejectState", "reason": "a".repeat(15 << 20)}]});
    let clicks_for = |batch: usize| {
        let click = |n| {
            format!(
                r#"{{"type":"CLICK","publisher":"0x{:040x}"}}"#,
                batch * 100_000 + n
            )
        };
        format!(
            r#"{{"events":[{}]}}"#,
            Vec::from_iter((1..=100_000).map(click)).join(",")
        )
    };
    let batches = [0, 1].map(|batch| {
        gzipped(
            Method::POST,
            format!("/channel/{free}/events"),
            "other",
            clicks_for(batch),
        )
    });
    let unpaid = json!({"events": times(470, json!({"type": "CLICK"}))}).to_string();

    let mut all: Vec<Attack<'a>> = vec![
        Box::new(move |turn| as_stranger(sentry.submit(&with_macro, []).body(&*unpaid), turn)),
        Box::new(move |turn| as_stranger(sentry.submit(&stacked, [impression()]), turn)),
        Box::new(move |turn| {
            let nothing = sentry.submit(ordinary, [json!({"type": "CLICK"})]);
            as_stranger(nothing.header("idempotency-key", &turn.to_string()), turn);
        }),
        gzipped(Method::PUT, filters_of(&filtered), "other", zeroes),
        gzipped(
            Method::PUT,
            filters_of(&filtered),
            "other",
            json!({"userAgent": {"black": patterns}}).to_string(),
        ),
        gzipped(
            Method::POST,
            messages.clone(),
            "follower",
            rejection.to_string(),
        ),
        Box::new(move |turn| batches[turn % 2](turn)),
    ];
    let reads = [
        (20, messages),
        (
            100,
            "/analytics?segmentByChannel=true&timeframe=year".to_owned(),
        ),
        (2, format!("/channel/{free}/events-aggregates")),
    ];
    for (readers, path) in reads {
        for _ in 0..readers {
            let path = path.clone();
            all.push(Box::new(move |turn| as_stranger(sentry.get(&path), turn)));
        }
    }
    all
}

/// Opens many uploads from one address, and never finishes them. The sentry cuts off those beyond that address's share.
fn unfinished_uploads(sentry: &Sentry) -> Vec<TcpStream> {
    let head = "POST /channel/validate HTTP/1.1\r\nx-forwarded-for: 198.51.100.2\r\n\
                content-length: 131072\r\n\r\n";
    let text = head.to_owned() + &" ".repeat(127 << 10);
    let open = |_| {
        let RawConnection(mut stream) = RawConnection::open(&sentry.url);
        let _ = stream.write_all(text.as_bytes());
        stream
    };
    (0..2_300).map(open).collect()
}

pub fn greedy() {
    let maximum = getrlimit(Resource::Nofile).maximum;
    let limit = Rlimit {
        current: maximum,
        maximum,
    };
    setrlimit(Resource::Nofile, limit).unwrap();
    let sentry = sentry("");
    let id = sentry.register(typical_spec(HOUR_MS));
    let tokens: Vec<_> = (0..100).map(|number| mint(&sentry, number)).collect();
    let attacks = attacks(&sentry, &id, &tokens);
    let mut tails = Vec::new();
    let mut pulls_ms = Vec::new();
    let mut acknowledged = 0;

    let (beside, alone, ratio) = compare(|| {
        let load = || wrk::adview(&events_url(&sentry, &id), SECONDS);
        let alone = load();
        let _uploads = unfinished_uploads(&sentry);
        let done = &AtomicBool::new(false);
        let beside = std::thread::scope(|scope| {
            for attack in &attacks {
                scope.spawn(move || {
                    // These threads get the lowest priority, because a real neighbour's client has a machine of its
                    // own.
                    rustix::process::nice(19).unwrap();
                    for turn in (0..).take_while(|_| !done.load(Relaxed)) {
                        attack(turn);
                        std::thread::sleep(PAUSE);
                    }
                });
            }
            let pull = scope.spawn(|| {
                std::thread::sleep(Duration::from_secs(u64::from(SECONDS) / 2));
                let began = Instant::now();
                sentry.page(&id, "leader", now_ms());
                began.elapsed().as_secs_f64() * 1e3
            });
            let run = std::panic::catch_unwind(std::panic::AssertUnwindSafe(load));
            done.store(true, Relaxed);
            pulls_ms.push(pull.join().unwrap());
            run.unwrap()
        });
        acknowledged += alone.requests + beside.requests;
        tails.push((beside.p99_ms, alone.p99_ms));
        (beside.rate, alone.rate)
    });
    assert!(sentry.impressions(&id) >= acknowledged.into());
    row(
        "`adview` beside a greedy neighbour",
        format!("{ratio:.2} × alone"),
        format!(
            "{beside:.0} against {alone:.0} events/s; p99 {:.1} against {:.1} ms; a pull {:.0} ms; \
             at most {:.0} MiB",
            median(tails.iter().map(|tail| tail.0)),
            median(tails.iter().map(|tail| tail.1)),
            median(pulls_ms),
            memory_bytes(sentry.process().child.id(), "VmHWM:") / f64::from(1 << 20),
        ),
    );
}
