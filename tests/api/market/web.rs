//! A DNS server, and an HTTPS server for the sites that it names.

use std::collections::HashMap;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, UdpSocket};
use std::sync::{Arc, Mutex};

use hickory_resolver::proto::op::{Message, MessageType, ResponseCode};
use hickory_resolver::proto::rr::rdata::TXT;
use hickory_resolver::proto::rr::{RData, Record, RecordType};
use rustls::ServerConfig;
use rustls::pki_types::PrivateKeyDer;

use crate::support::*;

const HOSTS: [&str; 4] = [
    "news.example",
    "*.news.example",
    "other.example",
    "someone.github.io",
];

/// The TXT records of each DNS name. For `None`, the server answers with a failure.
type Texts = Arc<Mutex<HashMap<String, Option<Vec<String>>>>>;
/// The status and body of each page, keyed by host and path. For `None`, the server leaves the request unanswered.
type Pages = Arc<Mutex<HashMap<String, Option<(u16, String)>>>>;

pub struct Web {
    pub dns_address: SocketAddr,
    pub certificate: String,
    pub server: Mock,
    texts: Texts,
    pages: Pages,
}

pub fn proof(publisher: &str) -> String {
    format!("adex-publisher={publisher}")
}

impl Web {
    pub fn start() -> Self {
        let own = rcgen::generate_simple_self_signed(HOSTS.map(String::from)).unwrap();
        let key = PrivateKeyDer::Pkcs8(own.signing_key.serialize_der().into());
        let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
        let tls = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(vec![own.cert.der().clone()], key);
        let server = Mock::start_with(Some(tls.unwrap().into()));
        let texts = Texts::default();
        let pages = Pages::default();
        let served = pages.clone();
        server.answer_with(move |asked| {
            let host = asked
                .header("host")
                .or(asked.header("Host"))?
                .split(':')
                .next()?;
            let page = served
                .lock()
                .unwrap()
                .get(&format!("{host}{}", asked.path.split('?').next()?))
                .cloned();
            page.unwrap_or(Some((404, String::new())))
        });
        Self {
            dns_address: serve_dns(texts.clone()),
            certificate: own.cert.pem(),
            server,
            texts,
            pages,
        }
    }

    pub fn url(&self, host: &str) -> String {
        format!("https://{host}:{}", self.server.port())
    }

    pub fn name_in_dns(&self, name: &str, publishers: &[&str]) {
        let texts = publishers
            .iter()
            .map(|publisher| proof(publisher))
            .chain(["v=spf1 -all".to_owned()]);
        self.texts
            .lock()
            .unwrap()
            .insert(format!("{name}."), Some(texts.collect()));
    }

    pub fn break_dns(&self, name: &str) {
        self.texts.lock().unwrap().insert(format!("{name}."), None);
    }

    pub fn serve(&self, place: &str, status: u16, body: &str) {
        self.pages
            .lock()
            .unwrap()
            .insert(place.to_owned(), Some((status, body.to_owned())));
    }

    pub fn hang(&self, place: &str) {
        self.pages.lock().unwrap().insert(place.to_owned(), None);
    }
}

/// Starts a DNS server that serves these TXT records and resolves every name to 127.0.0.1. Returns its address.
fn serve_dns(texts: Texts) -> SocketAddr {
    // A resolver may fall back to TCP, so the test must own the TCP port with the same number too.
    let (socket, listener) = eventually("a port for DNS", || {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        Some((
            UdpSocket::bind(listener.local_addr().unwrap()).ok()?,
            listener,
        ))
    });
    let address = socket.local_addr().unwrap();
    std::thread::spawn(move || listener.incoming().for_each(drop));
    std::thread::spawn(move || {
        let mut packet = [0; 1_500];
        while let Ok((length, peer)) = socket.recv_from(&mut packet) {
            let mut message = Message::from_vec(&packet[..length]).unwrap();
            let name = message.queries[0].name().clone();
            let kind = message.queries[0].query_type();
            let known = texts
                .lock()
                .unwrap()
                .get(&name.to_ascii().to_lowercase())
                .cloned();
            let (code, answers) = match (kind, known) {
                (RecordType::A, _) => (
                    ResponseCode::NoError,
                    vec![RData::A(Ipv4Addr::LOCALHOST.into())],
                ),
                (RecordType::TXT, Some(Some(texts))) => (
                    ResponseCode::NoError,
                    texts
                        .into_iter()
                        .map(|text| {
                            RData::TXT(TXT::try_new([text.into_bytes()].into_iter()).unwrap())
                        })
                        .collect(),
                ),
                (RecordType::TXT, Some(None)) => (ResponseCode::ServFail, Vec::new()),
                _ => (ResponseCode::NoError, Vec::new()),
            };
            message.metadata.message_type = MessageType::Response;
            message.metadata.response_code = code;
            message.add_answers(
                answers
                    .into_iter()
                    .map(|data| Record::from_rdata(name.clone(), 3_600, data)),
            );
            socket.send_to(&message.to_vec().unwrap(), peer).unwrap();
        }
    });
    address
}
