use std::net::UdpSocket;
use std::ops::{Deref, DerefMut};
use std::process::Command;

use super::*;

/// A running closed network in US dollars, which takes 30%. It has the advertiser Acme and the publisher Weekly.
pub struct Network {
    pub sentry: Sentry,
    /// The tokens of the operator, of Acme and of Weekly.
    pub operator: String,
    pub acme: String,
    pub weekly: String,
    pub acme_id: String,
    pub weekly_id: String,
}

impl Deref for Network {
    type Target = Sentry;

    fn deref(&self) -> &Sentry {
        &self.sentry
    }
}

impl DerefMut for Network {
    fn deref_mut(&mut self) -> &mut Sentry {
        &mut self.sentry
    }
}

impl Network {
    pub fn start() -> Self {
        Self::on(Sentry::initialised(&[
            "--currency",
            "USD",
            "--commission",
            "30%",
            "--minimum-payout",
            "1",
        ]))
    }

    /// Starts a sentry that has a closed network's settings, and adds the two accounts.
    pub fn on(mut sentry: Sentry) -> Self {
        sentry.resume();
        let mut network = Self {
            operator: sentry.command(&["token"]).succeeds().trim().to_owned(),
            sentry,
            acme: String::new(),
            weekly: String::new(),
            acme_id: String::new(),
            weekly_id: String::new(),
        };
        network.acme_id = network.last("account add --advertiser --name Acme");
        network.weekly_id = network.add_publisher("Weekly");
        network.acme = network.last("account token --account Acme");
        network.weekly = network.last("account token --account Weekly");
        network
    }

    /// Returns the operator's command with these words, which are split at spaces.
    pub fn cli(&self, words: &str) -> Command {
        let mut command = self.command(&Vec::from_iter(words.split(' ')));
        command.env_remove("TOLLGATE_URL");
        command
    }

    #[track_caller]
    pub fn run(&self, words: &str) -> String {
        self.cli(words).succeeds()
    }

    /// Runs a command, and returns the last word that it prints.
    #[track_caller]
    pub fn last(&self, words: &str) -> String {
        self.run(words)
            .split_whitespace()
            .last()
            .unwrap()
            .to_owned()
    }

    /// Adds a publisher whose site and address follow from its name, and returns its id.
    pub fn add_publisher(&self, name: &str) -> String {
        let site = format!("{}.example", name.to_lowercase());
        self.last(&format!(
            "account add --publisher --name {name} --site https://{site} --pay-to pay@{site}"
        ))
    }

    /// Makes a campaign with a budget of 1,000 that pays a cent for an impression, and returns its id. `flags` say who
    /// makes it.
    pub fn campaign_with(&self, flags: &str) -> String {
        let ad = project_file("config/banner.png");
        let terms = "--title Quinces --budget 1000 --cpm 10 --frequency 0s --filters off --link https://shop.example/";
        let printed = self
            .cli(&format!("channel new {terms} {flags}"))
            .args(["--ad", &ad])
            .succeeds();
        printed.trim().to_owned()
    }

    /// Returns a campaign that Acme has made, and the operator has approved.
    pub fn campaign(&self) -> String {
        let id = self.campaign_with(&format!("--token {}", self.acme));
        self.run(&format!("channel approve --channel {id}"));
        id
    }

    /// Sends a visitor's impression from a page of Weekly, and returns the status.
    pub fn visit(&self, channel: &str) -> u16 {
        let event = json!({"type": "IMPRESSION", "publisher": self.weekly_id, "ref": "https://www.weekly.example/a"});
        self.submit(channel, [event]).send().status
    }

    /// Makes the next statement with these flags, and returns it.
    #[track_caller]
    pub fn statement(&self, flags: &str) -> Value {
        serde_json::from_str(&self.run(format!("statement new --format json {flags}").trim()))
            .unwrap()
    }

    /// Seals the logs, and returns an instant after all their links and before any later one.
    pub fn boundary(&self) -> String {
        let preview = self
            .post("/statements/preview", &json!({}))
            .by(&self.operator)
            .ok();
        let end = &preview["statement"]["until"];
        until("the clock", || now_ms() > millis_of(end));
        end.as_str().unwrap().to_owned()
    }

    /// Submits impressions in bulk, as Acme.
    #[track_caller]
    pub fn earn(&self, channel: &str, publisher: &str, impressions: usize) {
        let events = times(
            impressions,
            json!({"type": "IMPRESSION", "publisher": publisher}),
        );
        assert_eq!(
            self.submit(channel, events).by(&self.acme).ok()["accepted"],
            impressions
        );
    }

    /// Has Weekly earn before a statement, and then at a new rate both before and after a withholding.
    pub fn earn_through_a_new_rate_and_a_withholding(&self, channel: &str) {
        self.earn(channel, &self.weekly_id, 301);
        self.run("statement new");
        self.run("account edit --account Weekly --commission 50%");
        self.earn(channel, &self.weekly_id, 100);
        self.run("account withhold --account Weekly --reason Scripts");
        self.earn(channel, &self.weekly_id, 201);
    }
}

/// Returns the values of these keys, which are split at spaces, from the row of a statement that has this name.
#[track_caller]
pub fn figures(statement: &Value, name: &str, keys: &str) -> String {
    let mut rows = ["publishers", "advertisers"]
        .iter()
        .flat_map(|side| statement[side].as_array().unwrap());
    let row = rows
        .find(|row| row["name"] == name)
        .unwrap_or_else(|| panic!("{name} is not in {statement}"));
    Vec::from_iter(keys.split(' ').map(|key| row[key].as_str().unwrap())).join(" ")
}

/// Sends the look-ups of a network that `init` has written to a DNS server on loopback, which never answers.
pub fn with_silent_dns(sentry: Sentry) -> (Sentry, UdpSocket) {
    let dns = UdpSocket::bind("127.0.0.1:0").unwrap();
    dns.set_nonblocking(true).unwrap();
    let settings = std::fs::read_to_string(sentry.path("tollgate.toml")).unwrap();
    let address = dns.local_addr().unwrap();
    sentry.write(
        "tollgate.toml",
        format!("{settings}dns_servers = ['{address}']\nfetch_timeout_ms = 500\n"),
    );
    (sentry, dns)
}
