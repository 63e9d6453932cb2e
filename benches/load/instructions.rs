//! Counts the instructions that a request costs. A count repeats to within 1%, so it shows gains that no timing can.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::ops::Range;

use crate::speed::HOUR_MS;
use crate::support::*;
use crate::{closed, row, typical_spec};

const CONNECTIONS: usize = 16;
const WARM_UP_ROUNDS: usize = 50;
const ROUNDS: usize = 300;
const AGENT: &str = "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) \
                     Chrome/131.0.0.0 Safari/537.36";

/// The instructions that one request costs.
struct Cost {
    serving_thread: usize,
    all_threads: usize,
}

pub fn adview_and_flood() {
    let on_open_network = |status, group_of| {
        let mut sentry = Sentry::stopped("threads = 1");
        resume_under_callgrind(&mut sentry);
        count(
            &sentry,
            &sentry.register(typical_spec(HOUR_MS)),
            status,
            group_of,
        )
    };
    let adview = on_open_network(200, |round| round);
    let flood = on_open_network(429, |round| round % WARM_UP_ROUNDS);
    for (name, cost) in [("an ad view", &adview), ("a refusal", &flood)] {
        row(
            &format!("Instructions for {name}"),
            format!("{} on the serving thread", cost.serving_thread),
            format!("{} on all threads", cost.all_threads),
        );
    }

    let mut network = closed::with_publishers(10_000);
    let id = closed::add_campaigns(&network, 1).remove(0);
    network.stop();
    resume_under_callgrind(&mut network);
    let closed = count(&network, &id, 200, |round| round);
    row(
        "Instructions for an ad view, on a closed network of 10,000 accounts",
        format!(
            "{:.3} × an open one's",
            closed.serving_thread as f64 / adview.serving_thread as f64
        ),
        format!(
            "{} on the serving thread, which also runs the market",
            closed.serving_thread
        ),
    );
}

fn resume_under_callgrind(sentry: &mut Sentry) {
    let callgrind = [
        "--tool=callgrind",
        "--instr-atstart=no",
        "--separate-threads=yes",
        "--callgrind-out-file=dump",
        BINARY,
        "serve",
    ];
    sentry.resume_as(sentry.in_context(command("valgrind", sentry.folder(), &callgrind)));
}

/// Sends rounds of requests to a sentry under callgrind. `group_of` chooses the addresses that a round comes from.
fn count(sentry: &Sentry, id: &str, status: u16, group_of: fn(usize) -> usize) -> Cost {
    let mut connections = [(); CONNECTIONS].map(|()| RawConnection::open(&sentry.url).0);
    let mut send = |rounds: Range<usize>, status: u16| {
        for round in rounds {
            for (number, connection) in connections.iter_mut().enumerate() {
                let request = ad_view(id, group_of(round) * CONNECTIONS + number);
                connection.write_all(request.as_bytes()).unwrap();
            }
            for connection in &mut connections {
                assert_eq!(read_status(connection), status);
            }
        }
    };
    let process = sentry.process().child.id().to_string();
    let control =
        |order| command("callgrind_control", sentry.folder(), &[order, &process]).succeeds();
    control("--instr=on");
    send(0..WARM_UP_ROUNDS, 200);
    control("--zero");
    send(WARM_UP_ROUNDS..WARM_UP_ROUNDS + ROUNDS, status);
    control("--dump");

    let totals = totals_by_thread(sentry);
    let each = |total: usize| total / (ROUNDS * CONNECTIONS);
    Cost {
        serving_thread: each(*totals.iter().max().unwrap()),
        all_threads: each(totals.iter().sum()),
    }
}

/// Returns the request that `adview.lua` would send for this client.
fn ad_view(id: &str, client: usize) -> String {
    let site = client % 100;
    let body = json!({"events": [{
        "type": "IMPRESSION",
        "publisher": format!("0x{:040}", site + 1),
        "adUnit": "Qmasg8FrbuSQpjFu3kRnZF9beg8rEBFrqgi1uXDRwCbX5f",
        "adSlot": "QmcUVX7fvoLMM93uN2bD3wGTH8MXSxeL8hojYfL2Lhp7mR",
        "ref": format!("https://news{site}.example/story/42"),
    }]})
    .to_string();
    let country = ["US", "DE", "BG", "BR"][site % 4];
    format!(
        "POST /channel/{id}/events HTTP/1.1\r\nHost: sentry\r\nContent-Type: application/json\r\n\
         Origin: https://adview.example\r\nReferer: https://adview.example/\r\nCF-IPCountry: {country}\r\n\
         User-Agent: {AGENT}\r\nX-Forwarded-For: 20.0.{}.{}\r\nContent-Length: {}\r\n\r\n{body}",
        client / 256,
        client % 256,
        body.len()
    )
}

/// Reads a reply whose body is a flat JSON object, and returns its status.
fn read_status(connection: &mut TcpStream) -> u16 {
    let mut reply = Vec::new();
    let mut part = [0; 4_096];
    while !reply.ends_with(b"}") {
        let length = connection.read(&mut part).unwrap();
        assert!(length > 0, "the connection was closed");
        reply.extend(&part[..length]);
    }
    let reply = String::from_utf8(reply).unwrap();
    reply.split(' ').nth(1).unwrap().parse().unwrap()
}

fn totals_by_thread(sentry: &Sentry) -> Vec<usize> {
    let mut totals = Vec::new();
    for file in std::fs::read_dir(sentry.folder())
        .unwrap()
        .map(Result::unwrap)
    {
        if file.file_name().to_string_lossy().starts_with("dump.") {
            let dump = std::fs::read_to_string(file.path()).unwrap();
            let total = dump.lines().find_map(|line| line.strip_prefix("totals: "));
            totals.extend(total.map(|total| total.trim().parse::<usize>().unwrap()));
        }
    }
    totals
}
