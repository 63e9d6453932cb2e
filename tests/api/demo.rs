use rustix::process::Signal;

use crate::support::*;

/// Sends the request that a printed `curl` line stands for.
fn paste(line: &str) -> Reply {
    let quoted_after = |flag: &str| {
        line.split_once(flag)
            .map(|(_, rest)| rest.split('\'').next().unwrap())
    };
    let url = line.split(' ').nth(2).unwrap();
    let request = match quoted_after(" -d '") {
        Some(body) => Request(client().post(url)).body(body),
        None => Request(client().get(url)),
    };
    request
        .by(quoted_after(" -H 'Authorization: Bearer ").unwrap_or(""))
        .expect(200)
}

#[test]
fn the_demo_prints_requests_that_work_and_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    let mut demo = Process::spawn(
        tollgate(folder.path(), &["demo", "--open", "--port", "0", "--quiet"])
            .env("TMPDIR", folder.path()),
    );
    demo.word_after("Ctrl-C");
    let replies: Vec<Reply> = demo
        .output()
        .lines()
        .filter(|line| line.starts_with("curl "))
        .map(paste)
        .collect();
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
fn a_click_on_the_demos_ad_becomes_signed_money() {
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
fn the_demos_link_signs_in_and_its_traffic_is_mixed() {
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
