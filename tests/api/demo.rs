use rustix::process::Signal;

use crate::support::*;

/// Returns the request that a printed `curl` line stands for.
fn paste(line: &str) -> Request {
    let quoted_after = |flag: &str| {
        line.split_once(flag)
            .map(|(_, rest)| rest.split('\'').next().unwrap())
    };
    let url = line.split(' ').nth(2).unwrap();
    let request = match quoted_after(" -d '") {
        Some(body) => Request(client().post(url)).body(body),
        None => Request(client().get(url)),
    };
    request.by(quoted_after(" -H 'Authorization: Bearer ").unwrap_or(""))
}

/// Waits for the tour, and returns its `curl` lines.
fn curl_lines(demo: &mut Process) -> [String; 3] {
    demo.word_after("Ctrl-C");
    let output = demo.output();
    let lines = output.lines().filter(|line| line.starts_with("curl "));
    Vec::from_iter(lines.map(str::to_owned)).try_into().unwrap()
}

#[test]
fn the_open_demo_prints_requests_that_work_and_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    let mut demo = Process::spawn(
        tollgate(folder.path(), &["demo", "--open", "--port", "0", "--quiet"])
            .env("TMPDIR", folder.path()),
    );
    let replies = curl_lines(&mut demo).map(|line| paste(&line).expect(200));
    let log = replies[2].json()["events"].as_array().unwrap().clone();
    assert_eq!(
        total(&log, "IMPRESSION", "eventPayouts"),
        3 * 10u128.pow(15)
    );
    demo.signal(Signal::INT);
    assert!(demo.wait().success());
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_click_on_the_open_demos_ad_becomes_signed_money() {
    let mut demo = Process::spawn(&mut tollgate(
        ".".as_ref(),
        &["demo", "--open", "--port", "0", "--quiet"],
    ));
    let [page, follower, link] = ["click it:  ", "its follower on ", "as a publisher:  "]
        .map(|marker| demo.word_after(marker));
    let (leader, token) = link.split_once("/ui#token=").unwrap();
    node(
        "tag.js",
        &json!({"page": page, "sentries": [leader, follower]}),
    )
    .succeeds();
    let standing = || {
        Request(client().get(format!("{leader}/channel/sample/standing")))
            .by(token)
            .ok()
    };
    until("the signed click", || {
        standing()["signed"] == "21000000000000000"
    });
    demo.signal(Signal::TERM);
    assert!(demo.wait().success());
}

#[test]
fn the_open_demos_link_signs_in_and_its_traffic_is_mixed() {
    let mut demo = Process::spawn(&mut tollgate(
        ".".as_ref(),
        &["demo", "--open", "--port", "0"],
    ));
    let link = demo.word_after("as the creator:  ");
    let (url, token) = link.split_once("/ui#token=").unwrap();
    let totals = || {
        Request(client().get(format!("{url}/channel/sample/outcomes")))
            .by(token)
            .ok()["totals"]
            .take()
    };
    until("several outcomes", || {
        totals().as_object().unwrap().len() >= 2
    });
    demo.signal(Signal::TERM);
    assert!(demo.wait().success());
}

/// A closed demo that has printed its tour, and that keeps its data in a folder of the test's own.
struct Closed {
    process: Process,
    folder: tempfile::TempDir,
    url: String,
    operator: String,
    advertiser: String,
    publisher: String,
}

impl Closed {
    fn start(flags: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut command = tollgate(folder.path(), &["demo", "--port", "0"]);
        let mut process = Process::spawn(command.args(flags).env("TMPDIR", folder.path()));
        let markers = [
            "as the operator:  ",
            "as an advertiser:  ",
            "as a publisher:  ",
        ];
        let [(url, operator), (_, advertiser), (_, publisher)] = markers.map(|marker| {
            let link = process.word_after(marker);
            let (url, token) = link.split_once("/ui#token=").unwrap();
            (url.to_owned(), token.to_owned())
        });
        Self {
            process,
            folder,
            url,
            operator,
            advertiser,
            publisher,
        }
    }

    fn get(&self, path: &str, token: &str) -> Value {
        Request(client().get(format!("{}{path}", self.url)))
            .by(token)
            .ok()
    }

    /// Returns the list under one key of a reply.
    fn list(&self, path: &str, token: &str, key: &str) -> Vec<Value> {
        self.get(path, token)[key].as_array().unwrap().clone()
    }

    fn spent_on_sample(&self) -> u64 {
        let summary = self.get("/channel/sample/summary", &self.advertiser);
        summary["channel"]["spent"]
            .as_str()
            .unwrap()
            .parse()
            .unwrap()
    }

    /// Stops the demo, and checks that it leaves nothing behind.
    fn stop(mut self, signal: Signal) {
        self.process.signal(signal);
        assert!(self.process.wait().success());
        assert_eq!(std::fs::read_dir(self.folder.path()).unwrap().count(), 0);
    }
}

#[test]
fn the_closed_demo_prints_requests_that_work_and_leaves_nothing_behind() {
    let mut demo = Closed::start(&["--quiet"]);
    let [one, batch, log] = curl_lines(&mut demo.process);
    let paid = || {
        let links = paste(&log).ok()["events"].take();
        total(links.as_array().unwrap(), "IMPRESSION", "eventPayouts")
    };
    let before = paid();
    paste(&one).expect(200);
    paste(&one).expect(429);
    paste(&batch).expect(200);
    assert_eq!(paid() - before, 3 * 7_000);
    demo.stop(Signal::INT);
}

#[test]
fn the_closed_demo_has_three_roles_and_a_month_of_history() {
    let demo = Closed::start(&["--quiet"]);
    let roles = [&demo.operator, &demo.advertiser, &demo.publisher].map(|token| {
        let overview = demo.get("/overview", token);
        let count = |key: &str| overview[key].as_array().unwrap().len();
        (
            overview["admin"] == true,
            count("channels"),
            count("publishing"),
        )
    });
    assert_eq!(roles, [(true, 6, 0), (false, 3, 0), (false, 0, 5)]);

    let days = demo.list(
        "/channel/sample/earnings?by=day&start=0",
        &demo.publisher,
        "rows",
    );
    let earning = days.iter().filter(|day| day["earned"] != "0");
    assert!(earning.count() >= 28, "{days:?}");
    let ads = demo.list(
        "/channel/sample/earnings?by=adUnit&start=0",
        &demo.advertiser,
        "rows",
    );
    assert!(ads.iter().any(|ad| ad["conversions"] != 0), "{ads:?}");

    let statements = demo.list("/statements", &demo.operator, "statements");
    assert_eq!(statements.len(), 1);
    let payable: f64 = statements[0]["payable"].as_str().unwrap().parse().unwrap();
    assert!(payable > 100.0, "{payable}");

    let channels = demo.list("/overview", &demo.operator, "channels");
    let count = |key: &str, value: &str| channels.iter().filter(|one| one[key] == value).count();
    assert_eq!(count("hold", "awaiting_approval"), 1);
    assert_eq!(
        [count("status", "active"), count("status", "withdrawing")],
        [4, 1]
    );
    let plan = demo.get("/market/campaigns/sample/plan", &demo.advertiser);
    assert_eq!(
        [&plan["plan"]["pace"], &plan["delivery"]["state"]],
        ["even", "running"]
    );

    let week = format!(
        "/channel/sample/earnings?by=publisher&start={}",
        now_ms() - 7 * DAY_MS
    );
    let publishers = demo.list(&week, &demo.operator, "rows");
    let is_clicked_much =
        |row: &&Value| 30 * row["clicks"].as_u64().unwrap() > row["impressions"].as_u64().unwrap();
    let suspects = Vec::from_iter(
        publishers
            .iter()
            .filter(is_clicked_much)
            .map(|row| &row["label"]),
    );
    assert_eq!(suspects, ["Make-Believe Games"]);
    demo.stop(Signal::HUP);
}

#[test]
fn the_closed_demos_live_traffic_is_partly_refused() {
    let demo = Closed::start(&[]);
    let channels = demo.list("/overview", &demo.operator, "channels");
    let has_refusals = |channel: &Value| {
        let path = format!("/channel/{}/outcomes", channel["id"].as_str().unwrap());
        demo.get(&path, &demo.operator)["totals"]
            .as_object()
            .unwrap()
            .len()
            >= 2
    };
    until("several outcomes", || channels.iter().any(has_refusals));
    demo.stop(Signal::TERM);
}

#[test]
fn a_signal_during_the_closed_demos_start_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    let mut demo = Process::spawn(
        tollgate(folder.path(), &["demo", "--port", "0"]).env("TMPDIR", folder.path()),
    );
    let entries = || std::fs::read_dir(folder.path()).unwrap().flatten();
    until("the store", || {
        entries().any(|data| data.path().join("ledger.db").exists())
    });
    demo.signal(Signal::INT);
    assert!(demo.wait().success());
    assert_eq!(entries().count(), 0);
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_click_on_the_closed_demos_ad_is_paid() {
    let mut demo = Closed::start(&[]);
    let page = demo.process.word_after("click it:  ");
    let before = demo.spent_on_sample();
    let seen = node("demo.js", &json!({"page": page, "network": demo.url})).succeeds();
    assert_eq!(
        json_lines(&seen),
        [json!({"impression": 200, "click": 200, "landing": "The advertiser's page"})]
    );
    assert_eq!(demo.spent_on_sample() - before, 7_000 + 200_000);
    demo.stop(Signal::TERM);
}
