use std::io::Write;

use reqwest::Method;

use crate::support::*;

fn padded(length: usize) -> String {
    let body = json!({"events": [impression()]}).to_string();
    " ".repeat(length - body.len()) + &body
}

#[test]
fn the_size_limit_depends_on_the_sender_and_counts_gzip_as_inflated() {
    let sentry = Sentry::start();
    let id = sentry.register(allow(json!([{"uids": [PUBLISHER]}, {}])));
    for (who, most) in [
        ("other", 128 << 10),
        ("creator", 16 << 20),
        ("admin", 16 << 20),
        ("publisher", 16 << 20),
    ] {
        for (length, status) in [(most, 200), (most + 1, 413)] {
            sentry
                .submit(&id, [])
                .body(padded(length))
                .by(who)
                .expect(status);
            let compressed = sentry.submit(&id, []).body(gzip(padded(length).as_bytes()));
            compressed
                .header("content-encoding", "gzip")
                .by(who)
                .expect(status);
        }
    }
    assert_eq!(sentry.impressions(&id), 8);
}

#[test]
fn a_request_holds_up_to_100_000_events() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    sentry
        .submit(&id, times(100_001, impression()))
        .by("creator")
        .expect(413);
    sentry
        .submit(&id, times(100_000, impression()))
        .by("creator")
        .ok();
    assert_eq!(sentry.impressions(&id), 100_000);
}

#[test]
fn a_body_is_json_whatever_it_is_called() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    sentry
        .submit(&id, [impression()])
        .header("content-type", "text/plain;charset=UTF-8")
        .ok();
    let odd = format!(
        "\u{feff}{{\"events\":[{{\"t\\u0079pe\":\"IMPRESSION\",\"publisher\":\"{PUBLISHER}\",\"ref\":\"\\ud83d\"}}]}}"
    );
    sentry.submit(&id, []).body(odd).ok();
    sentry
        .submit(&id, [impression()])
        .header("content-encoding", "gzip")
        .expect(400);
    sentry
        .submit(&id, [impression()])
        .header("content-encoding", "br")
        .expect(415);
    let body = padded(200);
    let chunked = format!(
        "POST /channel/{id}/events/?pubAddr=1 HTTP/1.1\r\nhost: a\r\nconnection: close\r\ntransfer-encoding: chunked\r\n\r\n\
         96\r\n{}\r\n32\r\n{}\r\n0\r\n\r\n",
        &body[..150],
        &body[150..]
    );
    assert!(
        RawConnection::open(&sentry.url)
            .write(&chunked)
            .read_to_end()
            .starts_with("HTTP/1.1 200")
    );
    assert_eq!(sentry.impressions(&id), 3);
}

#[test]
fn every_reply_allows_any_origin() {
    let sentry = Sentry::start();
    let preflight = sentry
        .request(Method::OPTIONS, "/channel/any/events")
        .header("access-control-request-headers", "x-own");
    let preflight = preflight.expect(204);
    assert_eq!(
        (
            preflight.header("access-control-allow-headers"),
            preflight.header("access-control-max-age")
        ),
        ("x-own", "86400")
    );
    for reply in [
        preflight,
        sentry.get("/readyz").expect(200),
        sentry.get("/nowhere").expect(404),
        sentry.submit("unknown", [impression()]).expect(404),
        sentry.get("/channel").expect(405),
        sentry.get("/healthz").by("wrong").expect(401),
    ] {
        assert_eq!(reply.header("access-control-allow-origin"), "*");
    }
}

#[test]
fn only_events_may_come_with_credentials() {
    let sentry = Sentry::start();
    let allowed = |method, path| {
        let reply = sentry
            .request(method, path)
            .header("origin", "https://a.example")
            .send();
        ["origin", "credentials"].map(|name| {
            reply
                .header(&format!("access-control-allow-{name}"))
                .to_owned()
        })
    };
    for method in [Method::OPTIONS, Method::POST] {
        assert_eq!(
            allowed(method.clone(), "/channel/any/events"),
            ["https://a.example", "true"]
        );
        assert_eq!(allowed(method, "/channel"), ["*", ""]);
    }
}

#[test]
fn gzip_needs_no_header() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    let body = json!({"events": [impression()]}).to_string();
    sentry.submit(&id, []).body(gzip(body.as_bytes())).ok();
    sentry
        .submit(&id, [])
        .body(gzip(&vec![b' '; 1 << 20]))
        .expect(413);
}

#[test]
fn a_small_body_that_comes_in_pieces_is_read_whole_and_one_cut_short_is_refused() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    let body = json!({"events": [impression()]}).to_string();
    let begin = |declared: usize, start: &str| {
        let mut connection = RawConnection::open(&sentry.url);
        let head = format!(
            "POST /channel/{id}/events HTTP/1.1\r\nconnection: close\r\ncontent-length: {declared}\r\n\r\n"
        );
        connection.0.write_all((head + start).as_bytes()).unwrap();
        // This lets the sentry look at the first piece alone.
        sentry.get("/healthz").ok();
        connection.0
    };
    let status = |mut stream: std::net::TcpStream| {
        stream.shutdown(std::net::Shutdown::Write).unwrap();
        std::io::read_to_string(&mut stream).unwrap()[9..12].to_owned()
    };
    for split in [0, 20] {
        let mut stream = begin(body.len(), &body[..split]);
        stream.write_all(&body.as_bytes()[split..]).unwrap();
        assert_eq!(status(stream), "200");
    }
    assert_eq!(status(begin(body.len() + 1, &body)), "400");
    assert_eq!(sentry.impressions(&id), 2);
}
