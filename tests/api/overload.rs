use std::io::{ErrorKind, Write};
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::support::*;

fn post_head(id: &str, length: usize) -> String {
    format!(
        "POST /channel/{id}/events HTTP/1.1\r\nauthorization: Bearer creator\r\ncontent-length: {length}\r\n\r\n"
    )
}

#[test]
fn slow_headers_and_bodies_get_408_and_idle_connections_are_closed() {
    let mut sentry = Sentry::start();
    let id = sentry.register(open());
    sentry.configure(
        "limits = { header_timeout_ms = 1000, body_timeout_ms = 200, idle_timeout_ms = 200 }",
    );
    sentry.crash_and_restart();
    let sent = [
        "",
        "GET /healthz HTTP/1.1\r\nhost",
        &(post_head(&id, 99) + "{"),
        "GET /healthz HTTP/1.1\r\n\r\n",
    ];
    let replies = sent
        .map(|text| RawConnection::open(&sentry.url).write(text))
        .map(RawConnection::read_to_end);
    for (reply, status) in replies.iter().zip(["408", "408", "408", "200"]) {
        assert_eq!(
            (&reply[9..12], reply.matches("HTTP/1.1").count()),
            (status, 1),
            "{reply}"
        );
        assert!(reply.contains("access-control-allow-origin: *"));
    }
    let mut dripping = RawConnection::open(&sentry.url).write("GET /healthz HTTP/1.1\r\nx: ");
    until("the drip to be cut off", || {
        dripping.0.write_all(b"a").is_err()
    });
}

#[test]
fn a_head_past_its_limits_gets_431() {
    let sentry = Sentry::start();
    let padding = |bytes: usize| format!("x: {}\r\n", "a".repeat(bytes));
    for (headers, status) in [
        (padding(65_000), "200"),
        (padding(66_000), "431"),
        (padding(1).repeat(99), "200"),
        (padding(1).repeat(100), "431"),
    ] {
        let head = format!("GET /healthz HTTP/1.1\r\nconnection: close\r\n{headers}\r\n");
        assert_eq!(
            &RawConnection::open(&sentry.url).write(&head).read_to_end()[9..12],
            status
        );
    }
}

/// Checks that a large request is served while `count` connections that have sent little or nothing stay open.
fn check_that_a_crowd_stalls_nobody(count: usize) {
    let sentry =
        Sentry::with_settings("limits = { header_timeout_ms = 600000, body_timeout_ms = 600000 }");
    let id = sentry.register(open());
    let beginnings = [
        String::new(),
        "POST /chan".into(),
        post_head(&id, 16 << 20) + "{",
    ];
    let held: Vec<_> = beginnings
        .iter()
        .cycle()
        .take(count)
        .map(|text| RawConnection::open(&sentry.url).write(text))
        .collect();
    let url = format!("{}/channel/{id}/events", sentry.url);
    Request(client().post(url))
        .body(json!({"events": times(5_000, impression())}).to_string())
        .by("creator")
        .ok();
    assert_eq!(sentry.impressions(&id), 5_000);
    for RawConnection(stream) in held {
        stream.set_nonblocking(true).unwrap();
        let unanswered = stream.peek(&mut [0]).map_err(|error| error.kind());
        assert_eq!(unanswered, Err(ErrorKind::WouldBlock), "it was not held");
    }
}

#[test]
fn a_hundred_idle_and_dripping_connections_stall_nobody() {
    check_that_a_crowd_stalls_nobody(100);
}

#[test]
#[ignore = "needs a hard limit of 12,000 file descriptors"]
fn ten_thousand_idle_and_dripping_connections_stall_nobody() {
    // The descriptors beyond 10,000 are for the tests that run beside this one.
    let current = Some(12_000);
    let maximum = getrlimit(Resource::Nofile).maximum;
    setrlimit(Resource::Nofile, Rlimit { current, maximum }).expect("raise `ulimit -Hn` to 12,000");
    check_that_a_crowd_stalls_nobody(10_000);
}

fn is_served(sentry: &Sentry) -> bool {
    Request(client().get(format!("{}/healthz", sentry.url)))
        .try_send()
        .is_some_and(|reply| reply.status == 200)
}

#[test]
fn past_the_connection_limit_comes_a_503_and_idle_connections_make_room() {
    let sentry =
        Sentry::with_settings("limits = { max_connections = 3, header_timeout_ms = 600000 }");
    let _idle: Vec<_> = (0..3).map(|_| RawConnection::open(&sentry.url)).collect();
    let excess = RawConnection::open(&sentry.url).read_to_end();
    assert!(
        excess.starts_with("HTTP/1.1 503") && excess.contains("retry-after: 1"),
        "{excess}"
    );
    until("room", || is_served(&sentry));
}

#[test]
#[cfg(target_os = "linux")]
fn running_out_of_descriptors_does_not_end_the_accept_loop() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    sentry.process().limit(Resource::Nofile, Some(64));
    let crowd: Vec<_> = (0..100).map(|_| RawConnection::open(&sentry.url)).collect();
    until("the shortage", || {
        sentry
            .process()
            .output()
            .contains("cannot accept a connection")
    });
    drop(crowd);
    until("service", || is_served(&sentry));
    sentry.submit(&id, [impression()]).ok();
    assert_eq!(sentry.impressions(&id), 1);
}

#[test]
fn bytes_in_flight_are_bounded_and_small_requests_still_pass() {
    let sentry = Sentry::with_settings(
        "limits = { max_bytes_in_flight = 1048576, body_timeout_ms = 600000 }",
    );
    let id = sentry.register(open());
    let large = || {
        sentry
            .submit(&id, times(2_000, click()))
            .by("creator")
            .send()
            .status
    };
    // A body may exceed the limit when no other is in flight, so all of this one is read.
    let hog = RawConnection::open(&sentry.url)
        .write(&post_head(&id, 16 << 20))
        .write(&" ".repeat(15 << 20));
    until("the budget to be used up", || large() == 503);
    sentry.submit(&id, [impression()]).ok();
    drop(hog);
    until("the budget to be free", || large() == 200);
}

#[test]
fn bombs_are_refused_or_skipped() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    // The body is 100 gzip members, each of which unpacks to 16 MiB.
    let bomb = gzip(&vec![b' '; 16 << 20]).repeat(100);
    sentry
        .submit(&id, [])
        .body(bomb)
        .header("content-encoding", "gzip")
        .by("creator")
        .expect(413);
    let oversize = RawConnection::open(&sentry.url)
        .write(&post_head(&id, 1 << 40))
        .read_to_end();
    assert!(oversize.starts_with("HTTP/1.1 413"));

    let deep = "[".repeat(60_000) + &"]".repeat(60_000);
    let update = format!(r#"{{"events":[{{"type":"UPDATE_TARGETING","targetingRules":{deep}}}]}}"#);
    sentry
        .submit(&id, [])
        .body(update)
        .by("creator")
        .names_field("events.0.targetingRules");
    for path in [
        "/channel/validate".to_owned(),
        format!("/channel/{id}/validator-messages"),
        format!("/channel/{id}/events"),
    ] {
        sentry.post(&path, &json!(0)).body(&*deep).expect(400);
    }

    let state = json!({"type": "NewState", "stateRoot": "a".repeat(64), "signature": "a", "balances": {OTHER: "9".repeat(5_000_000)}});
    let messages = sentry.post(
        &format!("/channel/{id}/validator-messages"),
        &json!({"messages": [state]}),
    );
    messages
        .by("leader")
        .names_field(&format!("messages.0.balances.{OTHER}"));

    let price = json!({"get": "price.IMPRESSION"});
    let mut nested = json!({"set": ["price.IMPRESSION", {"mul": [price, price]}]});
    (0..55).for_each(|_| nested = json!({"do": [nested]}));
    let squaring = sentry.register(with(open(), json!({"targetingRules": times(50, nested)})));
    sentry.submit(&squaring, [impression()]).ok();
    assert_eq!(sentry.paid(&squaring, "IMPRESSION"), 30);
}

#[test]
fn one_address_cannot_hold_all_bytes_in_flight() {
    let sentry = Sentry::with_settings(
        "limits = { max_bytes_in_flight = 8388608, body_timeout_ms = 600000 }",
    );
    let id = sentry.register(open());
    let head = "POST /channel/validate HTTP/1.1\r\nx-forwarded-for: 192.0.2.1\r\ncontent-length: 131072\r\n\r\n";
    let unfinished = head.to_owned() + &" ".repeat(100_000);
    let _held: Vec<_> = (0..100)
        .map(|_| RawConnection::open(&sentry.url).write(&unfinished))
        .collect();
    let series = r#"limit_used_ratio{limit="limits.max_bytes_in_flight"}"#;
    let large = || {
        sentry.submit(
            &id,
            times(1_500, json!({"type": "CLICK", "ref": "a".repeat(50)})),
        )
    };
    until("its share to fill", || {
        large().from("192.0.2.1").send().status == 503
    });
    assert!(sentry.metric(series).unwrap() <= 0.125);

    let refusal = large().from("192.0.2.1").expect(503);
    assert!(refusal.text.contains("limits.max_bytes_in_flight"));
    sentry
        .submit(&id, times(500, click()))
        .from("192.0.2.2")
        .ok();
    sentry
        .submit(&id, times(20_000, click()))
        .by("creator")
        .ok();
    assert_eq!(sentry.paid(&id, "CLICK"), 7 * 20_500);
}

#[test]
fn a_peer_that_is_no_proxy_cannot_hold_every_connection() {
    let sentry = Sentry::with_settings(
        "proxy.trusted = []\nlimits = { max_connections = 20, header_timeout_ms = 600000 }",
    );
    let _idle: Vec<_> = (0..18).map(|_| RawConnection::open(&sentry.url)).collect();
    let excess = RawConnection::open(&sentry.url).read_to_end();
    assert!(excess.contains("limits.max_connections"), "{excess}");
}

#[test]
fn more_queries_than_the_queue_holds_from_one_address_refuse_nobody() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    let click_for = |number| with(click(), json!({"publisher": format!("0x{number:040x}")}));
    sentry
        .submit(&id, Vec::from_iter((1..=2_000).map(click_for)))
        .by("creator")
        .ok();
    let paths = [
        "/analytics?segmentByChannel=true".to_owned(),
        format!("/channel/{id}/events-aggregates"),
    ];
    let statuses = in_parallel(150, |number| {
        let who = if number % 50 == 0 {
            "publisher"
        } else {
            "other"
        };
        sentry.get(&paths[number % 2]).by(who).send().status
    });
    assert_eq!(statuses, [200; 150]);
}

#[test]
fn a_small_gzipped_document_of_millions_of_values_is_refused_by_their_number() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    let zeroes = "0,".repeat(1 << 20);
    for (method, route, who, text) in [
        (
            "PUT",
            "filters",
            "creator",
            format!(r#"{{"os": [{zeroes}0]}}"#),
        ),
        (
            "POST",
            "validator-messages",
            "follower",
            format!(r#"{{"messages": [[{zeroes}0]]}}"#),
        ),
    ] {
        let request = sentry.request(method.parse().unwrap(), &format!("/channel/{id}/{route}"));
        let reply = request
            .body(gzip(text.as_bytes()))
            .header("content-encoding", "gzip")
            .by(who)
            .expect(400);
        assert!(
            reply.text.contains("more than 500000 values"),
            "{}",
            reply.text
        );
    }
}

#[test]
fn a_quiet_connection_goes_on_where_it_stopped() {
    let sentry = Sentry::start();
    let pause = || std::thread::sleep(Duration::from_millis(400));
    let request = "GET /healthz HTTP/1.1\r\nhost: a\r\n\r\n";
    let mut connection = RawConnection::open(&sentry.url).write(request);
    pause();
    connection = connection.write(&format!("{request}GET /heal"));
    pause();
    let replies = connection
        .write("thz HTTP/1.1\r\nhost: a\r\nconnection: close\r\n\r\n")
        .read_to_end();
    assert_eq!(replies.matches("HTTP/1.1 200 OK").count(), 3, "{replies}");
}
