//! The load generator, and the servers that Tollgate is compared with.

use std::convert::Infallible;
use std::net::TcpStream;
use std::process::Command;
use std::sync::atomic::{AtomicU64, Ordering};

use http_body_util::{BodyExt, Full};
use hyper::body::{Bytes, Incoming};
use hyper::service::service_fn;
use hyper::{Request, Response};
use hyper_util::rt::TokioIo;
use rustix::process::Signal;
use tempfile::TempDir;

use crate::support::*;

pub struct Run {
    pub rate: f64,
    pub requests: u64,
    pub p99_ms: f64,
}

/// Runs wrk with a script from this folder, or with plain GET requests if there is no script, and returns its figures.
pub fn wrk(
    script: Option<&str>,
    connections: u32,
    seconds: u32,
    url: &str,
    arguments: &[&str],
) -> Run {
    let mut command = Command::new("wrk");
    command.args([
        "-t1",
        &format!("-c{connections}"),
        &format!("-d{seconds}s"),
        "--timeout",
        "10s",
        "--latency",
    ]);
    command.args(
        script.map(|script| format!("-s{}", project_file(&format!("benches/load/{script}")))),
    );
    let report = command.args([url, "--"]).args(arguments).succeeds();
    let is_flood = script == Some("adview.lua") && arguments.len() == 2;
    assert!(
        (is_flood || !report.contains("Non-2xx")) && !report.contains("Socket errors"),
        "some requests failed: {report}"
    );
    let word = |line: &str, index| {
        let line = report
            .lines()
            .map(str::trim)
            .find(|text| text.starts_with(line) || text.contains(&format!(" {line} ")));
        line.unwrap().split_whitespace().nth(index).unwrap()
    };
    let (p99, unit) = word("99%", 1).split_at(word("99%", 1).find(char::is_alphabetic).unwrap());
    let scale = [("us", 1e-3), ("ms", 1.0), ("s", 1e3)]
        .iter()
        .find(|(name, _)| *name == unit)
        .unwrap()
        .1;
    Run {
        rate: word("Requests/sec:", 1).parse().unwrap(),
        requests: word("requests in", 0).parse().unwrap(),
        p99_ms: p99.parse::<f64>().unwrap() * scale,
    }
}

/// Returns the index of the first of ten million client addresses that no earlier run has used.
pub fn fresh_addresses() -> String {
    static RUNS: AtomicU64 = AtomicU64::new(0);
    (RUNS.fetch_add(1, Ordering::Relaxed) * 10_000_000).to_string()
}

pub fn adview(url: &str, seconds: u32) -> Run {
    wrk(Some("adview.lua"), 256, seconds, url, &[&fresh_addresses()])
}

/// Sends impressions from only a thousand addresses, so that nearly every request is refused by the rate limit.
pub fn flood(url: &str, seconds: u32) -> Run {
    wrk(
        Some("adview.lua"),
        256,
        seconds,
        url,
        &[&fresh_addresses(), "1000"],
    )
}

pub struct Nginx {
    pub url: String,
    process: Process,
    _folder: TempDir,
}

impl Nginx {
    /// Starts nginx with one worker that limits by address and answers 200. It parses no body and stores nothing.
    pub fn limiting() -> Self {
        Self::limiting_with("")
    }

    /// Starts nginx as [`Self::limiting`] does, with this text after the port in its `listen` directive.
    pub fn limiting_with(listen: &str) -> Self {
        // A bare `return` would run before limit_req. empty_gif runs after it, and refuses a POST
        // with 405.
        Self::listening(
            "",
            listen,
            "limit_req_zone $http_x_forwarded_for zone=clients:512m rate=1r/m;",
            r#"location / { limit_req zone=clients; empty_gif; error_page 405 = @accept; }
               location @accept { return 200 '{"success":true}'; }"#,
        )
    }

    /// Starts nginx with one worker that runs `durable.lua`, and a Redis for it that syncs before it answers.
    pub fn durable() -> (Self, (Process, TempDir)) {
        let folder = tempfile::tempdir().unwrap();
        let port = free_port();
        let settings = format!(
            "bind 127.0.0.1\nport {port}\nsave ''\nappendonly yes\nappendfsync always\nauto-aof-rewrite-percentage 0"
        );
        std::fs::write(folder.path().join("redis.conf"), settings).unwrap();
        let redis = Process::spawn(&mut command(
            "redis-server",
            folder.path(),
            &["./redis.conf"],
        ));
        until("Redis", || TcpStream::connect(("127.0.0.1", port)).is_ok());
        let nginx = Self::listening(
            "load_module /usr/lib/nginx/modules/ndk_http_module.so;
             load_module /usr/lib/nginx/modules/ngx_http_lua_module.so;",
            "",
            &format!(
                "init_by_lua_block {{ answer = dofile({:?}) }}",
                project_file("benches/load/durable.lua")
            ),
            &format!("location / {{ content_by_lua_block {{ answer({port}) }} }}"),
        );
        (nginx, (redis, folder))
    }

    pub fn start(http: &str, server: &str) -> Self {
        Self::listening("", "", http, server)
    }

    /// Returns the process id of nginx's one worker.
    pub fn worker(&self) -> u32 {
        let master = self.process.child.id();
        eventually("its worker", || {
            let children =
                std::fs::read_to_string(format!("/proc/{master}/task/{master}/children"));
            children.unwrap().trim().parse().ok()
        })
    }

    fn listening(modules: &str, listen: &str, http: &str, server: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let port = free_port();
        let settings = format!(
            "{modules} daemon off; worker_processes 1; pid pid; error_log stderr crit; events {{ worker_connections 4096; }}
             http {{ access_log off; keepalive_requests 100000000; {http} server {{ listen 127.0.0.1:{port} {listen}; {server} }} }}"
        );
        std::fs::write(folder.path().join("nginx.conf"), settings).unwrap();
        let process = Process::spawn(Command::new("nginx").arg("-p").arg(folder.path()).args([
            "-c",
            "nginx.conf",
            "-e",
            "stderr",
        ]));
        until("nginx", || TcpStream::connect(("127.0.0.1", port)).is_ok());
        Self {
            url: format!("http://127.0.0.1:{port}/channel/baseline/events"),
            process,
            _folder: folder,
        }
    }
}

impl Drop for Nginx {
    /// Stops nginx with `TERM`, because killing the master process would leave its worker running.
    fn drop(&mut self) {
        self.process.signal(Signal::TERM);
        self.process.wait();
    }
}

/// Starts a hyper server on one thread, which reads each body and does nothing with it. Returns its URL.
pub fn empty_hyper() -> String {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap();
    let listener = runtime
        .block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))
        .unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    let answer = |request: Request<Incoming>| async {
        let _ = request.collect().await;
        Ok::<_, Infallible>(Response::new(Full::new(Bytes::from_static(
            br#"{"success":true}"#,
        ))))
    };
    std::thread::spawn(move || {
        runtime.block_on(async {
            while let Ok((stream, _)) = listener.accept().await {
                stream.set_nodelay(true).unwrap();
                tokio::spawn(
                    hyper::server::conn::http1::Builder::new()
                        .serve_connection(TokioIo::new(stream), service_fn(answer)),
                );
            }
        });
    });
    url
}
