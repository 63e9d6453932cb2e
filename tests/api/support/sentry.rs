use std::path::{Path, PathBuf};
use std::process::Command;

use reqwest::Method;
use reqwest::blocking::Client;
use rustix::process::Signal;
use tempfile::TempDir;

use super::*;

/// A sentry whose identity is [`LEADER`], and which trusts 127.0.0.1 as a proxy.
pub struct Sentry {
    pub url: String,
    process: Option<Process>,
    client: Client,
    folder: TempDir,
}

impl Sentry {
    pub fn start() -> Self {
        Self::with_settings("")
    }

    /// Starts a sentry with these settings. Each is a dotted key on a line of its own, and replaces the tests' usual
    /// value for that key.
    pub fn with_settings(settings: &str) -> Self {
        let mut sentry = Self::stopped(settings);
        sentry.resume();
        sentry
    }

    pub fn stopped(settings: &str) -> Self {
        let sentry = Self {
            url: String::new(),
            process: None,
            client: client(),
            folder: tempfile::tempdir().unwrap(),
        };
        if shared_backends().is_some() {
            tollgate(sentry.folder(), &["key", "new", "key.pem"]).succeeds();
        }
        sentry.configure(settings);
        sentry
    }

    /// Returns a sentry whose settings and keys are those that `tollgate init` writes for a free port and these flags.
    pub fn initialised(flags: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let url = format!("http://127.0.0.1:{}", free_port());
        tollgate(folder.path(), &["init", ".", "--url", &url])
            .args(flags)
            .succeeds();
        let sentry = Self {
            url,
            process: None,
            client: client(),
            folder,
        };
        if let Some(ports) = shared_backends() {
            sentry.add_settings(
                &ports
                    .settings(sentry.folder())
                    .replace("key_file = 'key.pem'", ""),
            );
        }
        sentry
    }

    /// Puts these dotted keys at the top of the settings.
    pub fn add_settings(&self, settings: &str) {
        let present = std::fs::read_to_string(self.path("tollgate.toml")).unwrap();
        self.write("tollgate.toml", format!("{settings}\n{present}"));
    }

    pub fn configure(&self, settings: &str) {
        let usual = format!(
            "listen = '127.0.0.1:0'\nidentity = '{LEADER}'\nadmins = ['{ADMIN}']\nthreads = 2\n\
             channels.creators = ['{CREATOR}']\nproxy.trusted = ['127.0.0.1']\nproxy.country_header = 'cf-ipcountry'\n\
             auth.tokens = {{ leader = '{LEADER}', follower = '{FOLLOWER}', creator = '{CREATOR}', \
             publisher = '{PUBLISHER}', other = '{OTHER}', admin = '{ADMIN}' }}"
        );
        let usual = usual
            + &shared_backends()
                .map(|ports| ports.settings(self.folder()))
                .unwrap_or_default();
        self.write("tollgate.toml", overridden(&usual, settings));
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    /// Returns a `tollgate` command that uses this sentry's settings and, if the sentry is running, its URL.
    pub fn command(&self, args: &[&str]) -> Command {
        self.in_context(tollgate(self.folder(), args))
    }

    pub fn in_context(&self, mut command: Command) -> Command {
        command.env("TOLLGATE_CONFIG", "tollgate.toml");
        command.envs(self.process.as_ref().map(|_| ("TOLLGATE_URL", &self.url)));
        command
    }

    pub fn resume(&mut self) {
        self.resume_as(self.command(&["serve"]));
    }

    pub fn resume_as(&mut self, mut command: Command) {
        let mut process = Process::spawn(&mut command);
        self.url = process.word_after("listening on ");
        self.process = Some(process);
    }

    /// Runs one statement on the sentry's database, whether SQLite or PostgreSQL, and returns the first value.
    pub fn sql(&self, sql: &str) -> String {
        if let Some(ports) = shared_backends() {
            let schema = schema_of(self.folder());
            let output = ports.sql(&format!("SET search_path = {schema}; {sql}"));
            return output.lines().nth(1).unwrap_or_default().to_owned();
        }
        let ledger = rusqlite::Connection::open(self.path("data/ledger.db")).unwrap();
        let mut statement = ledger.prepare(sql).unwrap();
        let mut rows = statement.query([]).unwrap();
        match rows.next().unwrap() {
            Some(row) => row
                .get(0)
                .unwrap_or_else(|_| row.get::<_, i64>(0).unwrap().to_string()),
            None => String::new(),
        }
    }

    /// Returns the value of a series in `/metrics`. `series` is its name without `tollgate_`, followed by its labels.
    pub fn metric(&self, series: &str) -> Option<f64> {
        let text = self.get("/metrics").by("admin").expect(200).text;
        let prefix = format!("tollgate_{series} ");
        text.lines()
            .find_map(|line| line.strip_prefix(&prefix)?.parse().ok())
    }

    pub fn process(&self) -> &Process {
        self.process.as_ref().unwrap()
    }

    pub fn kill(&mut self) {
        self.process = None;
    }

    pub fn stop(&mut self) {
        self.process().signal(Signal::TERM);
        self.expect_clean_exit();
    }

    pub fn expect_clean_exit(&mut self) {
        assert_eq!(self.process.take().unwrap().wait().code(), Some(0));
    }

    pub fn crash_and_restart(&mut self) {
        self.kill();
        self.resume();
    }

    pub fn request(&self, method: Method, path: &str) -> Request {
        Request(self.client.request(method, format!("{}{path}", self.url)))
    }

    pub fn get(&self, path: &str) -> Request {
        self.request(Method::GET, path)
    }

    pub fn post(&self, path: &str, body: &Value) -> Request {
        self.request(Method::POST, path).body(body.to_string())
    }

    #[track_caller]
    pub fn add(&self, channel: &Value) -> String {
        self.post("/channel", channel).by("creator").ok();
        channel["id"].as_str().unwrap().to_owned()
    }

    #[track_caller]
    pub fn register(&self, spec_fields: Value) -> String {
        self.add(&channel(spec_fields))
    }

    pub fn submit(&self, id: &str, events: impl AsRef<[Value]>) -> Request {
        self.post(
            &format!("/channel/{id}/events"),
            &json!({"events": events.as_ref()}),
        )
    }

    #[track_caller]
    pub fn page(&self, id: &str, token: &str, after: i64) -> Vec<Value> {
        let reply = self
            .get(&format!("/channel/{id}/events-aggregates?after={after}"))
            .by(token)
            .ok();
        reply["events"].as_array().unwrap().clone()
    }

    /// Appends to `log` the channel's aggregates that follow its last one, reading them in pages as a worker does.
    pub fn pull_into(&self, id: &str, log: &mut Vec<Value>) {
        loop {
            let page = self.page(
                id,
                "leader",
                log.last().map_or(0, |last| millis_of(&last["created"])),
            );
            let is_last = page.len() < 100;
            log.extend(page);
            if is_last {
                return;
            }
        }
    }

    pub fn log(&self, id: &str) -> Vec<Value> {
        let mut log = Vec::new();
        self.pull_into(id, &mut log);
        log
    }

    pub fn paid(&self, id: &str, event_type: &str) -> u128 {
        total(&self.log(id), event_type, "eventPayouts")
    }

    pub fn impressions(&self, id: &str) -> u128 {
        total(&self.log(id), "IMPRESSION", "eventCounts")
    }
}

/// Starts a leader and a follower. Returns them with a channel that names their URLs and is registered on both.
pub fn two_sentries(spec_fields: Value) -> ([Sentry; 2], Value) {
    let sentries = [
        Sentry::start(),
        Sentry::with_settings(&format!("identity = '{FOLLOWER}'")),
    ];
    let channel = on_both(&sentries, spec_fields);
    (sentries, channel)
}

pub fn on_both(sentries: &[Sentry; 2], spec_fields: Value) -> Value {
    let mut channel = channel(spec_fields);
    for (index, sentry) in sentries.iter().enumerate() {
        channel["spec"]["validators"][index]["url"] = json!(sentry.url);
    }
    sentries.iter().for_each(|sentry| _ = sentry.add(&channel));
    channel
}

/// Returns `settings`, preceded by the lines of `usual` whose keys it does not set. Both hold one dotted key to a line.
pub fn overridden(usual: &str, settings: &str) -> String {
    let key = |line: &str| line.split(' ').next().map(str::to_owned);
    let kept = usual
        .lines()
        .filter(|line| !settings.lines().any(|own| key(own) == key(line)));
    kept.chain(settings.lines()).collect::<Vec<_>>().join("\n")
}

/// Returns every earner and value in a log, for one event type and metric.
pub fn rows<'a>(
    log: &'a [Value],
    event_type: &'a str,
    metric: &'a str,
) -> impl Iterator<Item = (&'a String, u128)> {
    let maps = log
        .iter()
        .filter_map(move |aggregate| aggregate["events"][event_type][metric].as_object());
    maps.flatten()
        .map(|(earner, value)| (earner, value.as_str().unwrap().parse().unwrap()))
}

pub fn total(log: &[Value], event_type: &str, metric: &str) -> u128 {
    rows(log, event_type, metric).map(|(_, value)| value).sum()
}
