//! Measures the cost of a visitor's connection, which is opened, brings one event, and then stays idle.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use rustls::client::Resumption;
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};
use url::Url;

use crate::scale::memory_bytes;
use crate::speed::{HOUR_MS, seconds_of};
use crate::support::*;
use crate::wrk::Nginx;
use crate::{compare, events_url, row, sentry, typical_spec};

const CONNECTIONS: u32 = 3_000;
/// The pause between two new connections, chosen so that about 2,000 are opened in a second.
const PAUSE: Duration = Duration::from_micros(400);
const SETTLE: Duration = Duration::from_secs(2);

trait Stream: Read + Write {}

impl<T: Read + Write> Stream for T {}

struct Server {
    url: Url,
    process: u32,
    tls: Option<Arc<ClientConfig>>,
}

impl Server {
    /// Opens a connection, sends one impression, and returns the connection once the reply has come.
    fn visit(&self, address: u32) -> Box<dyn Stream> {
        let socket = TcpStream::connect(("127.0.0.1", self.url.port().unwrap())).unwrap();
        socket.set_nodelay(true).unwrap();
        let mut stream: Box<dyn Stream> = match &self.tls {
            None => Box::new(socket),
            Some(config) => {
                let tls = ClientConnection::new(Arc::clone(config), Ipv4Addr::LOCALHOST.into());
                Box::new(StreamOwned::new(tls.unwrap(), socket))
            }
        };
        let body = json!({"events": [impression()]}).to_string();
        let request = format!(
            "POST {} HTTP/1.1\r\nhost: a\r\nx-forwarded-for: {}\r\ncf-ipcountry: US\r\ncontent-length: {}\r\n\r\n{body}",
            self.url.path(),
            Ipv4Addr::from((20 << 24) + address),
            body.len()
        );
        stream.write_all(request.as_bytes()).unwrap();
        let mut reply = [0; 1_024];
        let length = stream.read(&mut reply).unwrap();
        assert!(reply[..length].starts_with(b"HTTP/1.1 200"));
        stream
    }

    fn addresses() -> std::ops::Range<u32> {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        let first = NEXT.fetch_add(CONNECTIONS, Ordering::Relaxed);
        first..first + CONNECTIONS
    }

    fn micros_for_each_new(&self) -> f64 {
        let before = seconds_of(self.process);
        in_parallel(8, |_| {
            Self::addresses()
                .take(CONNECTIONS as usize / 8)
                .for_each(|address| drop(self.visit(address)))
        });
        (seconds_of(self.process) - before) * 1e6 / f64::from(CONNECTIONS)
    }

    fn kibibytes_for_each_idle(&self) -> f64 {
        let resident = || {
            std::thread::sleep(SETTLE);
            memory_bytes(self.process, "VmRSS:")
        };
        Self::addresses()
            .take(200)
            .for_each(|address| drop(self.visit(address)));
        let before = resident();
        let open = Vec::from_iter(Self::addresses().map(|address| {
            std::thread::sleep(PAUSE);
            self.visit(address)
        }));
        (resident() - before) / 1_024.0 / open.len() as f64
    }
}

pub fn new_and_idle() {
    let folder = tempfile::tempdir().unwrap();
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let [cert, key] = ["cert.pem", "key.pem"].map(|name| folder.path().join(name));
    std::fs::write(&cert, made.cert.pem()).unwrap();
    std::fs::write(&key, made.signing_key.serialize_pem()).unwrap();
    let mut roots = RootCertStore::empty();
    roots.add(made.cert.der().clone()).unwrap();
    // The client offers only X25519 and never resumes a session, so that both servers do the same work.
    let mut provider = rustls::crypto::aws_lc_rs::default_provider();
    provider.kx_groups = vec![rustls::crypto::aws_lc_rs::kx_group::X25519];
    let mut config = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_root_certificates(roots)
        .with_no_client_auth();
    config.resumption = Resumption::disabled();
    let config = Arc::new(config);

    for tls in [None, Some(config)] {
        let mut sentry = sentry("");
        let id = sentry.register(typical_spec(HOUR_MS));
        let mut listen = String::new();
        if tls.is_some() {
            sentry.stop();
            sentry.configure(&format!(
                "{}\ntls.cert_file = {cert:?}\ntls.key_file = {key:?}",
                crate::threads()
            ));
            sentry.resume();
            listen = format!(
                "ssl; ssl_protocols TLSv1.3; ssl_certificate {cert:?}; ssl_certificate_key {key:?}"
            );
        }
        let nginx = Nginx::limiting_with(&listen);
        let server = |url: &str, process| Server {
            url: url.parse().unwrap(),
            process,
            tls: tls.clone(),
        };
        let ours = server(&events_url(&sentry, &id), sentry.process().child.id());
        let theirs = server(&nginx.url, nginx.worker());
        row(
            if tls.is_some() {
                "Memory for an idle TLS connection"
            } else {
                "Memory for an idle connection"
            },
            format!("{:.1} KiB", ours.kibibytes_for_each_idle()),
            format!("nginx {:.1} KiB", theirs.kibibytes_for_each_idle()),
        );
        if tls.is_some() {
            let (ours, theirs, ratio) =
                compare(|| (ours.micros_for_each_new(), theirs.micros_for_each_new()));
            row(
                "CPU for a new TLS connection with one event",
                format!("{ratio:.2} × nginx's"),
                format!("{ours:.0} µs; nginx {theirs:.0}"),
            );
        }
    }
}
