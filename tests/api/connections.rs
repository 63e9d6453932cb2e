//! Tests of the behaviour that a proxy relies on when it keeps its connections open.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::thread::sleep;
use std::time::Duration;

use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};

use crate::support::*;

/// The pause between two writes. It is long enough for the server to read the first write by itself.
const PAUSE: Duration = Duration::from_millis(30);

fn read_head(connection: &mut RawConnection) -> String {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        let mut byte = [0];
        connection.0.read_exact(&mut byte).unwrap();
        head.push(byte[0].into());
    }
    head
}

/// Checks a reply that does not depend on the request's body. If the body is too long to wait for, the reply must
/// announce that the connection closes. If the body comes late, the reply must either announce that too, or leave the
/// connection usable.
#[track_caller]
fn check_early_reply(url: &str, start: &str, status: &str) {
    let head = |length: usize| format!("{start}\r\nhost: a\r\ncontent-length: {length}\r\n\r\n");
    let mut connection = RawConnection::open(url).write(&head(1 << 20));
    let reply = read_head(&mut connection);
    assert_eq!(&reply[9..12], status, "{reply}");
    assert!(reply.contains("connection: close"), "{reply}");

    let connection = RawConnection::open(url).write(&head(2));
    sleep(PAUSE);
    let mut connection = connection.write("{}");
    let reply = read_head(&mut connection);
    if !reply.contains("connection: close") {
        let next = "GET /healthz HTTP/1.1\r\nhost: a\r\nconnection: close\r\n\r\n";
        let rest = connection.write(next).read_to_end();
        assert!(rest.contains("HTTP/1.1 200 OK"), "{reply}{rest}");
    }
}

#[test]
fn an_early_reply_keeps_the_connection_or_says_that_it_closes() {
    let sentry = Sentry::with_settings("metrics_listen = '127.0.0.1:0'");
    let post = format!("POST /channel/{}/events HTTP/1.1", sentry.register(open()));
    for (start, status) in [
        (&*format!("{post}\r\nauthorization: Bearer nobody"), "401"),
        (&post, "413"),
        ("POST /nowhere HTTP/1.1", "404"),
        ("GET /healthz HTTP/1.1", "200"),
    ] {
        check_early_reply(&sentry.url, start, status);
    }
    let output = sentry.process().output();
    let (_, after) = output.split_once("metrics at ").unwrap();
    let (metrics, _) = after.split_once("/metrics").unwrap();
    check_early_reply(metrics, "POST /nowhere HTTP/1.1", "404");
}

#[test]
fn the_ceiling_keeps_the_connection_or_says_that_it_closes() {
    let sentry = Sentry::with_settings("limits.requests_per_second = 1");
    for (length, body) in [(2, "{}"), (1 << 20, "")] {
        let head = format!(
            "POST /nowhere HTTP/1.1\r\nx-forwarded-for: 192.0.2.1\r\ncontent-length: {length}\r\n\r\n"
        );
        let (connection, reply) = eventually("the ceiling", || {
            let connection = RawConnection::open(&sentry.url).write(&head);
            sleep(PAUSE);
            let mut connection = connection.write(body);
            let reply = read_head(&mut connection);
            reply.contains(" 429 ").then_some((connection, reply))
        });
        if !reply.contains("connection: close") {
            assert_eq!(body.len(), length, "{reply}");
            let next = "GET /healthz HTTP/1.1\r\nconnection: close\r\n\r\n";
            let rest = connection.write(next).read_to_end();
            assert!(rest.contains("HTTP/1.1 200 OK"), "{rest}");
        }
    }
}

/// Sends the HTTP/2 preface in two pieces, once for each place where it can be cut, and checks that the server
/// acknowledges the settings in it.
fn check_split_prefaces<S: Read + Write>(connect: impl Fn() -> S + Sync) {
    const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0";
    const ACKNOWLEDGEMENT: &[u8] = b"\0\0\0\x04\x01\0\0\0\0";
    in_parallel(PREFACE.len(), |cut| {
        let mut stream = connect();
        for piece in [&PREFACE[..cut], &PREFACE[cut..]] {
            stream.write_all(piece).unwrap();
            stream.flush().unwrap();
            sleep(PAUSE);
        }
        let mut frames = Vec::new();
        while !frames.ends_with(ACKNOWLEDGEMENT) {
            let mut byte = [0];
            let read = stream.read_exact(&mut byte);
            assert!(read.is_ok(), "cut at {cut}: {frames:?}");
            frames.extend(byte);
        }
    });
}

#[test]
fn a_preface_may_be_split_at_any_byte() {
    let sentry = Sentry::start();
    check_split_prefaces(|| RawConnection::open(&sentry.url).0);
}

#[test]
fn a_preface_may_be_split_at_any_byte_over_tls() {
    let own = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let mut sentry = Sentry::stopped("tls = { cert_file = 'cert.pem', key_file = 'tls.pem' }");
    sentry.write("cert.pem", own.cert.pem());
    sentry.write("tls.pem", own.signing_key.serialize_pem());
    sentry.resume();
    let mut roots = RootCertStore::empty();
    roots.add(own.cert.der().clone()).unwrap();
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let mut config = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_root_certificates(roots)
        .with_no_client_auth();
    config.alpn_protocols = vec![b"h2".to_vec()];
    let config = Arc::new(config);
    check_split_prefaces(|| {
        let name = "127.0.0.1".try_into().unwrap();
        let client = ClientConnection::new(Arc::clone(&config), name).unwrap();
        let address = sentry.url.trim_start_matches("https://");
        StreamOwned::new(client, TcpStream::connect(address).unwrap())
    });
}
