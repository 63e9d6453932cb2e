use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use reqwest::blocking::{Client, RequestBuilder};
use reqwest::header::HeaderMap;
use serde_json::Value;

pub fn client() -> Client {
    Client::builder()
        .tls_certs_only([])
        .no_proxy()
        .timeout(Duration::from_secs(90))
        .build()
        .unwrap()
}

pub struct Request(pub RequestBuilder);

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

impl Request {
    /// Adds a bearer token. The test sentry's tokens are named after their holders: `leader`, `creator` and so on.
    pub fn by(self, token: &str) -> Self {
        Self(self.0.bearer_auth(token))
    }

    pub fn from(self, address: &str) -> Self {
        self.header("x-forwarded-for", address)
    }

    pub fn header(self, name: &str, value: &str) -> Self {
        Self(self.0.header(name, value))
    }

    pub fn body(self, body: impl Into<Vec<u8>>) -> Self {
        Self(self.0.body(body.into()))
    }

    pub fn try_send(self) -> Option<Reply> {
        let reply = self.0.send().ok()?;
        Some(Reply {
            status: reply.status().as_u16(),
            headers: reply.headers().clone(),
            text: reply.text().ok()?,
        })
    }

    #[track_caller]
    pub fn send(self) -> Reply {
        self.try_send().expect("no reply")
    }

    #[track_caller]
    pub fn expect(self, status: u16) -> Reply {
        let reply = self.send();
        assert_eq!(reply.status, status, "{:.500}", reply.text);
        reply
    }

    #[track_caller]
    pub fn ok(self) -> Value {
        self.expect(200).json()
    }

    #[track_caller]
    pub fn refused(self, status: u16, message: &str) {
        let body = self.expect(status).json();
        assert_eq!(
            (&body["success"], &body["statusCode"]),
            (&false.into(), &status.into())
        );
        assert_eq!(body["message"], message);
    }

    #[track_caller]
    pub fn refused_for(self, status: u16, reason: &str) {
        assert_eq!(self.expect(status).json()["reason"], reason);
    }

    #[track_caller]
    pub fn names_field(self, path: &str) {
        let body = self.expect(400).json();
        assert_eq!(
            body["validation"]["keys"],
            serde_json::json!([path]),
            "{body}"
        );
    }
}

impl Reply {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.text).unwrap()
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers
            .get(name)
            .map_or("", |value| value.to_str().unwrap())
    }
}

/// A plain TCP connection, for sending what a real HTTP client would not.
pub struct RawConnection(pub TcpStream);

impl RawConnection {
    pub fn open(url: &str) -> Self {
        let stream = TcpStream::connect(url.trim_start_matches("http://")).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(90)))
            .unwrap();
        Self(stream)
    }

    pub fn write(mut self, text: &str) -> Self {
        self.0.write_all(text.as_bytes()).unwrap();
        self
    }

    pub fn read_to_end(mut self) -> String {
        let mut text = String::new();
        self.0.read_to_string(&mut text).unwrap();
        text
    }
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
