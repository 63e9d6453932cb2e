use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use rustls::{ServerConfig, ServerConnection, StreamOwned};

use super::http::{Request, client};

/// A server on loopback that answers as the test tells it to, and records the requests that it gets.
pub struct Mock {
    pub url: String,
    state: Arc<Mutex<State>>,
}

#[derive(Clone, Debug)]
pub struct Asked {
    pub path: String,

    head: String,
    pub body: String,
}

impl Asked {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.head
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    /// Returns the same request for the server at `url`. Of its headers, only the named ones are passed on.
    pub fn forward_to(&self, url: &str, headers: &[&str]) -> Request {
        let method = self.head.split(' ').next().unwrap().parse().unwrap();
        let target = format!("{url}{}", self.path);
        let mut request = Request(client().request(method, target)).body(&*self.body);
        for name in headers {
            if let Some(value) = self.header(name) {
                request = request.header(name, value);
            }
        }
        request
    }
}

/// A function that returns the status and body of the reply to a request, or `None` to leave the request unanswered.
/// The body of a redirect is also sent as its `Location`.
type Answer = Arc<dyn Fn(&Asked) -> Option<(u16, String)> + Send + Sync>;

struct State {
    answer: Answer,
    asked: Vec<Asked>,
}

impl Mock {
    pub fn start() -> Self {
        Self::start_with(None)
    }

    pub fn start_with(tls: Option<Arc<ServerConfig>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = Arc::new(Mutex::new(State {
            answer: Arc::new(|_| None),
            asked: Vec::new(),
        }));
        let scheme = if tls.is_some() { "https" } else { "http" };
        let mock = Self {
            url: format!("{scheme}://{}", listener.local_addr().unwrap()),
            state: state.clone(),
        };
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let state = state.clone();
                let tls = tls.clone();
                std::thread::spawn(move || match tls {
                    Some(tls) => serve(
                        StreamOwned::new(ServerConnection::new(tls).unwrap(), stream),
                        &state,
                    ),
                    None => serve(stream, &state),
                });
            }
        });
        mock
    }

    pub fn answer_with(
        &self,
        answer: impl Fn(&Asked) -> Option<(u16, String)> + Send + Sync + 'static,
    ) {
        self.state.lock().unwrap().answer = Arc::new(answer);
    }

    pub fn answer(&self, status: u16, body: impl ToString) {
        let body = body.to_string();
        self.answer_with(move |_| Some((status, body.clone())));
    }

    pub fn port(&self) -> &str {
        self.url.rsplit(':').next().unwrap()
    }

    pub fn asked(&self) -> Vec<Asked> {
        self.state.lock().unwrap().asked.clone()
    }
}

fn serve(stream: impl Read + Write, state: &Mutex<State>) -> Option<()> {
    let mut reader = BufReader::new(stream);
    let mut head = String::new();
    while reader.read_line(&mut head).ok()? > 2 {}
    let length = head
        .to_lowercase()
        .lines()
        .find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    let mut body = vec![0; length.unwrap_or(0)];
    reader.read_exact(&mut body).ok()?;
    let asked = Asked {
        path: head.split(' ').nth(1)?.to_owned(),
        head,
        body: String::from_utf8_lossy(&body).into_owned(),
    };
    let answer = {
        let mut state = state.lock().unwrap();
        state.asked.push(asked.clone());
        state.answer.clone()
    };
    let Some((status, body)) = answer(&asked) else {
        return reader.read(&mut [0]).ok().map(drop);
    };
    let head = format!(
        "HTTP/1.1 {status} Mock\r\nconnection: close\r\naccess-control-allow-origin: *\r\ncontent-length: {}",
        body.len()
    );
    let location = if status / 100 == 3 {
        format!("location: {body}\r\n")
    } else {
        String::new()
    };
    let stream = reader.get_mut();
    stream
        .write_all(format!("{head}\r\n{location}\r\n{body}").as_bytes())
        .and_then(|()| stream.flush())
        .ok()
}
