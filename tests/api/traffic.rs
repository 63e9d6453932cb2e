//! The filters on invalid traffic. Like all tests that need no other server, they also run on a cluster.

use std::process::Command;
use std::sync::{Arc, Barrier};
use std::time::Duration;

use reqwest::Method;
use sha2::{Digest, Sha256};

use crate::filters::put;
use crate::support::*;

const HOUR_MS: i64 = 3_600_000;
const HOME: &str = "203.0.113.1";
const AWAY: &str = "203.0.113.2";

fn filtered(sentry: &Sentry, document: Value) -> String {
    let id = sentry.register(open());
    put(sentry, &id, document).ok();
    id
}

fn send(sentry: &Sentry, id: &str, event: Value, more: Value) -> Request {
    sentry.post(
        &format!("/channel/{id}/events"),
        &with(json!({"events": [event]}), more),
    )
}

fn status(sentry: &Sentry, id: &str, event: Value, address: &str) -> u16 {
    sentry.submit(id, [event]).from(address).send().status
}

fn frequency(event: &str, per: &str, count: u32, timeframe: i64) -> Value {
    json!({"frequency": [{"event": event, "per": per, "count": count, "timeframe": timeframe}]})
}

fn totals(sentry: &Sentry, id: &str) -> Value {
    sentry
        .get(&format!("/channel/{id}/outcomes"))
        .by("creator")
        .ok()["totals"]
        .clone()
}

fn explained(sentry: &Sentry, id: &str, asked: Value) -> Value {
    sentry
        .post(&format!("/channel/{id}/explain"), &asked)
        .by("creator")
        .ok()["tags"]
        .clone()
}

/// Kills the sentry and starts it again. In a cluster, this also deletes its keys from Redis, so that there too it must
/// recover its state from the ledger.
fn restart(sentry: &mut Sentry) {
    sentry.kill();
    if let Some(ports) = shared_backends() {
        let key = sentry.command(&["key", "show", "key.pem"]).succeeds();
        let public_key = key
            .split_whitespace()
            .find(|word| word.len() == 64)
            .unwrap();
        let forget =
            "for _, key in ipairs(redis.call('KEYS', ARGV[1])) do redis.call('DEL', key) end";
        ports.redis(&["eval", forget, "0", &format!("tg:{}:*", &public_key[..8])]);
    }
    sentry.resume();
}

#[test]
fn each_impression_pays_one_click_by_address_or_by_ticket() {
    let mut sentry = Sentry::start();
    let [id, other] = [(); 2].map(|()| filtered(&sentry, json!({"clicksNeedImpression": HOUR_MS})));
    let asked = json!({"event": click(), "ip": HOME});
    assert_eq!(
        explained(&sentry, &id, asked.clone()),
        json!(["filter:clicksNeedImpression"])
    );
    assert_eq!(status(&sentry, &id, click(), HOME), 403);
    let tickets = [(); 3]
        .map(|()| json!({"ticket": sentry.submit(&id, [impression()]).from(HOME).ok()["ticket"]}));
    assert_eq!(explained(&sentry, &id, asked), json!([]));

    let for_other = with(click(), json!({"publisher": OTHER}));
    send(&sentry, &id, for_other, tickets[0].clone())
        .from(HOME)
        .expect(403);
    send(&sentry, &other, click(), tickets[0].clone())
        .from(HOME)
        .expect(403);
    send(&sentry, &id, click(), json!({"ticket": "00".repeat(32)}))
        .from(AWAY)
        .expect(403);
    send(&sentry, &id, click(), tickets[1].clone())
        .from(AWAY)
        .ok();
    assert_eq!(status(&sentry, &id, click(), HOME), 200);

    restart(&mut sentry);
    for used in &tickets[..2] {
        send(&sentry, &id, click(), used.clone())
            .from(AWAY)
            .refused_for(403, "filtered");
    }
    assert_eq!(status(&sentry, &id, click(), HOME), 200);
    send(&sentry, &id, click(), tickets[2].clone())
        .from(HOME)
        .expect(403);
    assert_eq!(sentry.paid(&id, "CLICK"), 3 * 7);
}

#[test]
fn an_impression_that_is_old_or_unpaid_pays_no_click() {
    let sentry = Sentry::start();
    let id = filtered(&sentry, json!({"clicksNeedImpression": 50}));
    // The operator's longer period must not lengthen the channel's.
    put(&sentry, "", json!({"clicksNeedImpression": HOUR_MS})).ok();
    let ticket = sentry.submit(&id, [impression()]).from(HOME).ok()["ticket"].clone();
    std::thread::sleep(Duration::from_millis(60));
    send(&sentry, &id, click(), json!({"ticket": ticket}))
        .from(HOME)
        .expect(403);
    assert_eq!(
        totals(&sentry, &id),
        json!({"paid": 1, "filtered": 1, "filter:clicksNeedImpression": 1})
    );

    let id = filtered(&sentry, frequency("IMPRESSION", "ip", 1, HOUR_MS));
    let statuses = [impression(), impression(), click(), click()]
        .map(|event| status(&sentry, &id, event, HOME));
    assert_eq!(statuses, [200, 403, 200, 403]);
}

#[test]
fn a_visitor_takes_bounded_memory_and_its_latest_impressions_count() {
    let sentry = Sentry::start();
    let id = filtered(
        &sentry,
        with(
            frequency("IMPRESSION", "ip", 1_000_000, HOUR_MS),
            json!({"clicksNeedImpression": HOUR_MS}),
        ),
    );
    sentry.submit(&id, times(500, impression())).from(HOME).ok();
    assert_eq!(sentry.metric("live_windows"), Some(32.0 + 2.0));
    sentry
        .submit(&id, times(33, click()))
        .from(HOME)
        .expect(403);
    sentry.submit(&id, times(32, click())).from(HOME).ok();
    let statuses = [click(), impression(), click()].map(|event| status(&sentry, &id, event, HOME));
    assert_eq!(statuses, [403, 200, 200]);
}

#[test]
fn a_channel_that_fills_its_share_with_impressions_leaves_room_for_others() {
    let sentry = Sentry::with_settings("limits.max_windows = 100");
    let [greedy, quiet] =
        [(); 2].map(|()| filtered(&sentry, json!({"clicksNeedImpression": HOUR_MS})));
    let statuses = Vec::from_iter(
        (0..100).map(|host| status(&sentry, &greedy, impression(), &format!("192.0.2.{host}"))),
    );
    assert_eq!(statuses, [[200; 90].to_vec(), [503; 10].to_vec()].concat());
    assert_eq!(
        [impression(), click()].map(|event| status(&sentry, &quiet, event, HOME)),
        [200, 200]
    );
}

#[test]
fn racing_events_are_paid_as_often_as_in_turn() {
    let sentry = Sentry::start();
    race(&[&sentry]);
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn nodes_share_impressions_counts_and_lists() {
    let backends = Backends::start();
    let nodes = backends.nodes(2, "");
    race(&[&nodes[0], &nodes[1]]);
    set_list(&nodes[0], "hosting", HOME).succeeds();
    let id = filtered(&nodes[1], json!({"ip": {"black": "@hosting"}}));
    assert_eq!(status(&nodes[1], &id, impression(), HOME), 403);
    nodes[0]
        .command(&["networks", "remove", "hosting"])
        .fails_with("it is in use");
    set_list(&nodes[0], "hosting", AWAY).succeeds();
    until("the new version", || {
        status(&nodes[1], &id, impression(), AWAY) == 403
    });
}

fn race(nodes: &[&Sentry]) {
    let document = with(
        frequency("IMPRESSION", "ip", 3, HOUR_MS),
        json!({"clicksNeedImpression": HOUR_MS}),
    );
    let id = filtered(nodes[0], document);
    for node in nodes {
        until("the filters", || {
            explained(node, &id, json!({"event": click()})) != json!([])
        });
    }
    let paid = |request: &(dyn Fn(&Sentry, usize) -> Request + Sync)| {
        let statuses = in_parallel(12, |turn| {
            request(nodes[turn % nodes.len()], turn).send().status
        });
        statuses.into_iter().filter(|status| *status == 200).count()
    };
    assert_eq!(
        paid(&|node, _| node.submit(&id, [impression()]).from(HOME)),
        3
    );
    assert_eq!(paid(&|node, _| node.submit(&id, [click()]).from(HOME)), 3);

    let ticket = json!({"ticket": nodes[0].submit(&id, [impression()]).from(AWAY).ok()["ticket"]});
    let by_either_way = |node: &Sentry, turn: usize| match turn % 3 {
        0 => node.submit(&id, [click()]).from(AWAY),
        _ => send(node, &id, click(), ticket.clone()).from(&format!("192.0.2.{turn}")),
    };
    assert_eq!(paid(&by_either_way), 1);
}

#[test]
fn frequencies_count_paid_events_by_address_or_network_through_a_restart() {
    let mut sentry = Sentry::with_settings(&format!(
        "geo.asn_db = '{}'",
        project_file("tests/data/asn.mmdb")
    ));
    let id = filtered(&sentry, frequency("CLICK", "asn", 3, HOUR_MS));
    let other = sentry.register(open());
    put(&sentry, "", frequency("IMPRESSION", "ip", 2, HOUR_MS)).ok();
    let unpaid = with(click(), json!({"publisher": "nobody"}));
    sentry
        .submit(&id, [click(), unpaid.clone(), unpaid])
        .from("192.0.2.1")
        .ok();
    sentry
        .submit(&id, times(3, click()))
        .from("192.0.2.2")
        .expect(403);
    assert_eq!(status(&sentry, &id, click(), "2001:db8::1"), 200);
    assert_eq!(status(&sentry, &id, impression(), HOME), 200);

    restart(&mut sentry);
    let statuses = ["192.0.2.3", "192.0.2.4", "198.51.100.1", HOME]
        .map(|from| status(&sentry, &id, click(), from));
    assert_eq!(statuses, [200, 403, 200, 200]);
    let statuses = [&other, &other, &id].map(|id| status(&sentry, id, impression(), HOME));
    assert_eq!(statuses, [200, 403, 403]);
    assert_eq!(
        explained(&sentry, &id, json!({"event": impression(), "ip": HOME})),
        json!(["operator:frequency"])
    );

    let brief = filtered(&sentry, frequency("CLICK", "ip", 2, 100));
    sentry.submit(&brief, times(2, click())).from(HOME).ok();
    until("the next period", || {
        sentry
            .submit(&brief, times(2, click()))
            .from(HOME)
            .send()
            .status
            == 200
    });
}

#[test]
fn observing_pays_and_tells_what_each_filter_would_have_saved() {
    let sentry = Sentry::start();
    let document = json!({"mode": "observe", "clicksNeedImpression": HOUR_MS, "noSignals": true});
    let id = filtered(
        &sentry,
        with(frequency("CLICK", "ip", 1, HOUR_MS), document),
    );
    sentry
        .submit(&id, [impression(), click(), click(), click()])
        .from(HOME)
        .ok();
    let report = sentry
        .get(&format!("/channel/{id}/outcomes?groupBy=publisher&savings"))
        .by("creator")
        .ok();
    let rows = report["outcomes"].as_array().unwrap().iter();
    assert_eq!(
        json!(Vec::from_iter(rows.map(|row| [
            &row["outcome"],
            &row["count"],
            &row["wouldSave"]
        ]))),
        json!([
            ["filter:clicksNeedImpression", 2, "14"],
            ["filter:frequency", 2, "14"],
            ["filter:noSignals", 4, "24"],
            ["paid", 4, null]
        ])
    );
    assert_eq!(sentry.paid(&id, "CLICK"), 21);
}

#[test]
fn each_signal_has_its_filter() {
    let mut sentry = Sentry::start();
    let usual = json!({"webdriver": false, "touch": true, "wallet": true, "framed": false, "timeZone": "Europe/Sofia", "width": 300, "height": 250});
    let none = ("accept", "*/*");
    let facebook = "Mozilla/5.0 (iPhone; CPU iPhone OS 17_1 like Mac OS X) AppleWebKit/605.1.15 Mobile/15E148 [FBAN/FBIOS]";
    let cases = [
        ("automation", json!({"webdriver": true}), none),
        (
            "automation",
            json!({}),
            ("sec-ch-ua", r#""HeadlessChrome";v="131""#),
        ),
        ("tinyAds", json!({"height": 1}), none),
        ("noTouch", json!({"touch": false}), none),
        ("noWallet", json!({"wallet": false}), none),
        ("frames", json!({"framed": true}), none),
        (
            "timeZoneMismatch",
            json!({"timeZone": "America/Chicago"}),
            none,
        ),
        ("timeZones", json!({"timeZone": "Asia/Kolkata"}), none),
        ("inApp", json!({}), ("user-agent", facebook)),
        ("prefetch", json!({}), ("sec-purpose", "prefetch;prerender")),
        ("prefetch", json!({}), ("x-moz", "prefetch")),
    ];
    let ids = cases.each_ref().map(|(key, ..)| {
        let value = if *key == "timeZones" {
            json!([2, 3])
        } else {
            json!(true)
        };
        filtered(&sentry, json!({*key: value}))
    });
    let silent = filtered(&sentry, json!({"noSignals": true}));
    restart(&mut sentry);
    let post = |id, signals| {
        send(&sentry, id, impression(), json!({"signals": signals})).header("cf-ipcountry", "BG")
    };
    for (id, (key, change, (name, value))) in ids.iter().zip(cases) {
        let signals = with(usual.clone(), change);
        for harmless in [
            usual.clone(),
            json!(null),
            json!({"timeZone": "Europe/Athens"}),
            json!({"timeZone": "Etc/Unknown"}),
        ] {
            post(id, harmless).ok();
        }
        post(id, signals.clone())
            .header(name, value)
            .refused_for(403, "filtered");
        let tag = format!("filter:{key}");
        assert_eq!(totals(&sentry, id)[&tag], 1);
        let asked = json!({"event": impression(), "country": "BG", "signals": signals, "headers": {name: value}});
        assert_eq!(explained(&sentry, id, asked), json!([tag]));
    }
    assert_eq!(
        [usual, json!({}), json!(null)].map(|signals| post(&silent, signals).send().status),
        [200, 403, 403]
    );
    post(&silent, json!({"touch": 1})).names_field("signals.touch");
}

#[test]
fn a_filter_that_cannot_work_is_refused_or_warned_of() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    for (document, path) in [
        (frequency("click", "ip", 1, 1), "frequency.0.event"),
        (frequency("CLICK", "asn", 1, 1), "frequency.0.per"),
        (frequency("CLICK", "ip", 0, 1), "frequency.0.count"),
        (frequency("CLICK", "ip", 1, 0), "frequency.0.timeframe"),
        (
            json!({"clicksNeedImpression": true}),
            "clicksNeedImpression",
        ),
        (json!({"timeZones": [1, 5.5]}), "timeZones.1"),
        (json!({"ip": {"white": ["@unknown"]}}), "ip"),
    ] {
        put(&sentry, &id, document).names_field(path);
    }
    let warned = put(&sentry, &id, frequency("VIEW", "ip", 1, 1)).ok();
    assert_eq!(
        warned["warnings"],
        json!(["frequency counts VIEW, which is not an event type of this channel"])
    );
}

fn set_list(sentry: &Sentry, name: &str, feed: &str) -> Command {
    sentry.write("feed", feed);
    sentry.command(&["networks", "set", name, "feed"])
}

#[test]
fn a_named_list_is_in_force_at_once_and_stays_while_it_is_used() {
    let mut sentry = Sentry::start();
    set_list(&sentry, "hosting", "192.0.2.0/24 ; SBL1").succeeds();
    set_list(&sentry, "relay", "192.0.2.64/27,GB,GB-EN,London,").succeeds();
    sentry
        .request(Method::PUT, "/networks/relay")
        .body(HOME)
        .by("creator")
        .expect(403);
    let id = filtered(
        &sentry,
        json!({"ip": {"black": ["@hosting"], "white": "@Relay"}}),
    );
    let statuses = |sentry: &Sentry| {
        ["192.0.2.1", "192.0.2.70", HOME].map(|from| status(sentry, &id, impression(), from))
    };
    assert_eq!(statuses(&sentry), [403, 200, 200]);

    set_list(&sentry, "hosting", "# empty")
        .fails_with("feed cannot be used, so the list is as it was: it lists no address");
    set_list(&sentry, "hosting", "AS174").fails_with("has no geo.asn_db");
    sentry
        .command(&["networks", "remove", "relay"])
        .fails_with(&format!("the filters of channel {id} name @relay"));
    restart(&mut sentry);
    assert_eq!(statuses(&sentry), [403, 200, 200]);

    set_list(&sentry, "hosting", HOME).succeeds();
    assert_eq!(statuses(&sentry), [200, 200, 403]);
    put(&sentry, &id, json!({})).ok();
    sentry.command(&["networks", "remove", "relay"]).succeeds();
    let listed = sentry.command(&["networks", "list"]).succeeds();
    let digest = hex::encode(Sha256::digest(format!("{HOME}-{HOME}\n")));
    assert_eq!(
        Vec::from_iter(listed.split_whitespace().skip(5)),
        ["hosting", "1", "0m", &digest[..16], &sentry.url]
    );
}

#[test]
fn a_pixel_is_always_the_same_image_and_counts_only_where_it_may() {
    let sentry = Sentry::start();
    let rules = json!([{"uids": [CREATOR]}, limit("ip", HOUR_MS)]);
    let id = sentry.register(json!({"eventSubmission": {"allow": rules, "pixel": true}}));
    let usual = sentry.register(open());
    let path = |id: &str, kind: &str| {
        format!("/channel/{id}/pixel.gif?type={kind}&publisher={PUBLISHER}&cb=[RANDOM]")
    };
    sentry
        .request(Method::HEAD, &path(&id, "IMPRESSION"))
        .from(AWAY)
        .expect(200);
    let replies = [
        sentry
            .get(&path(&id, "IMPRESSION"))
            .from(AWAY)
            .header("purpose", "prefetch"),
        sentry.get(&path(&id, "IMPRESSION")).from(HOME),
        sentry
            .get(&path(&id, "IMPRESSION"))
            .from(HOME)
            .by("creator"),
        sentry.get(&path(&id, "CLOSE")),
        sentry.get(&path(&id, "OTHER")),
        sentry.get(&path(&usual, "IMPRESSION")),
        sentry.get(&path("absent", "IMPRESSION")),
    ]
    .map(|request| request.expect(200));
    for reply in &replies {
        assert_eq!(
            (reply.header("content-type"), reply.header("cache-control")),
            ("image/gif", "no-store")
        );
        assert!(reply.text.starts_with("GIF89a") && reply.text == replies[0].text);
    }
    assert_eq!(
        totals(&sentry, &id),
        json!({"paid": 1, "rate_limited": 1, "invalid_body": 1, "pixel_not_allowed": 1})
    );
    assert_eq!(totals(&sentry, &usual), json!({"pixel_not_allowed": 1}));
    let own = sentry
        .get(&format!("/channel/{usual}/outcomes"))
        .by("publisher")
        .ok();
    assert_eq!(own["totals"], json!({"pixel_not_allowed": 1}));
}

#[test]
fn mail_read_through_a_proxy_is_no_bot_at_the_pixel() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({"eventSubmission": {"allow": [{}], "pixel": true}}));
    let filters = sentry.request(Method::PUT, &format!("/channel/{id}/filters"));
    filters.body(r#"{"bots": true}"#).by("creator").ok();
    for agent in ["Mozilla/5.0", "Googlebot/2.1"] {
        let pixel = sentry.get(&format!(
            "/channel/{id}/pixel.gif?type=IMPRESSION&publisher={PUBLISHER}"
        ));
        pixel.header("user-agent", agent).expect(200);
        sentry
            .submit(&id, [impression()])
            .header("user-agent", agent)
            .expect(403);
    }
    assert_eq!(sentry.impressions(&id), 1);
}

#[test]
fn a_new_channel_has_the_standard_level_unless_it_asks_for_another() {
    let sentry = Sentry::start();
    let levels: Value = sentry.get("/ui/levels.json").ok();
    for (flags, level) in [
        (&[][..], "standard"),
        (&["--filters", "strict"], "strict"),
        (&["--filters", "off"], "off"),
    ] {
        let new = [
            "channel", "new", "--title", "T", "--budget", "5", "--cpm", "1", "--token", "creator",
        ];
        let id = sentry.command(&new).args(flags).succeeds();
        let filters = sentry
            .get(&format!("/channel/{}/filters", id.trim()))
            .by("creator")
            .ok();
        assert_eq!(filters, levels[level]);
    }
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn only_an_ad_that_could_be_seen_is_reported() {
    let (sentries, channel) = two_sentries(open());
    let id = channel["id"].as_str().unwrap();
    for sentry in &sentries {
        put(
            sentry,
            id,
            json!({"clicksNeedImpression": HOUR_MS, "noSignals": true}),
        )
        .ok();
    }
    let guarded = filtered(&sentries[0], json!({"automation": true}));
    let given =
        json!({"channel": channel, "guarded": guarded, "publisher": PUBLISHER, "isDriven": true});
    let seen = json_lines(&node("watch.js", &given).succeeds());
    let expected = json!({
        "atFirst": ["top"],
        "afterScrolling": ["top", "below", "large"],
        "click": [200, 200],
        "ownTickets": true,
        "driven": "filtered",
        "toOldSentry": [["events", "signals"], ["events"], ["events"]],
    });
    assert_eq!(seen, [expected]);
    for sentry in &sentries {
        assert_eq!((sentry.impressions(id), sentry.paid(id, "CLICK")), (3, 7));
    }
}

fn windows_in_redis(ports: Ports) -> usize {
    let keys = ports.redis(&["keys", "*"]);
    let is_window = |key: &&str| !key.ends_with("filled");
    keys.split_whitespace().filter(is_window).count()
}

/// A trigger that makes PostgreSQL hold up inserts into the journal, until the test has it accept or refuse them.
struct JournalGate(Ports);

impl JournalGate {
    /// Settings whose timeouts are long enough for a node to wait until the gate opens.
    const PATIENT: &str = "cluster.postgres_timeout_ms = 60000\ncluster.redis_timeout_ms = 60000\n";

    fn shut(ports: Ports) -> Self {
        ports.sql(
            "CREATE TABLE gate AS SELECT 'wait' AS verdict;
             CREATE FUNCTION pass_gate() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                 WHILE (SELECT verdict FROM gate) = 'wait' LOOP PERFORM pg_sleep(0.01); END LOOP;
                 IF (SELECT verdict FROM gate) = 'refuse' THEN RAISE 'refused'; END IF;
                 RETURN NEW;
             END $$;
             CREATE TRIGGER gate BEFORE INSERT ON journal FOR EACH ROW EXECUTE FUNCTION pass_gate()",
        );
        Self(ports)
    }

    /// Sends the requests, runs `meanwhile` once all are held up, and returns their replies.
    fn hold(&self, requests: Vec<Request>, meanwhile: impl FnOnce()) -> Vec<Reply> {
        let count = requests.len().to_string();
        let threads = Vec::from_iter(
            requests
                .into_iter()
                .map(|request| std::thread::spawn(|| request.send())),
        );
        let waiting = "SELECT count(*) FROM pg_stat_activity WHERE wait_event IN ('PgSleep', 'transactionid')";
        until("the commits to wait", || {
            self.0.sql(waiting).trim() == count
        });
        meanwhile();
        Vec::from_iter(threads.into_iter().map(|thread| thread.join().unwrap()))
    }

    fn open(&self) {
        self.0.sql("UPDATE gate SET verdict = 'take'");
    }

    fn refuse(&self) {
        self.0.sql("UPDATE gate SET verdict = 'refuse'");
    }
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_failed_commit_is_answered_only_once_its_windows_are_back_in_redis() {
    let backends = Backends::start();
    let node = backends.nodes(1, JournalGate::PATIENT).remove(0);
    let id = node.register(json!({}));
    let gate = JournalGate::shut(backends.ports);
    let replies = gate.hold(vec![node.submit(&id, [impression()])], || {
        backends.ports.redis(&["client", "pause", "1000", "write"]);
        gate.refuse();
    });
    assert_eq!(replies[0].status, 503);
    assert_eq!(windows_in_redis(backends.ports), 0);
    gate.open();
    node.submit(&id, [impression()]).ok();
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn an_impression_pays_a_click_on_another_node_only_once_it_is_committed() {
    let backends = Backends::start();
    let nodes = backends.nodes(2, JournalGate::PATIENT);
    let id = filtered(&nodes[0], json!({"clicksNeedImpression": HOUR_MS}));
    let finds_none =
        || explained(&nodes[1], &id, json!({"event": click(), "ip": HOME})) != json!([]);
    until("the filters", finds_none);
    let gate = JournalGate::shut(backends.ports);
    let impressions = nodes
        .iter()
        .map(|node| node.submit(&id, [impression()]).from(HOME));
    let replies = gate.hold(impressions.collect(), || {
        assert!(finds_none());
        assert_eq!(status(&nodes[1], &id, click(), HOME), 403);
        gate.open();
    });
    assert_eq!([replies[0].status, replies[1].status], [200, 200]);
    let statuses = [(); 3].map(|()| status(&nodes[1], &id, click(), HOME));
    assert_eq!(statuses, [200, 200, 403]);
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_repeat_that_the_journal_leaves_out_gets_no_ticket() {
    let mut backends = Backends::start();
    let settings = format!("{}cluster.local_fallback = true", JournalGate::PATIENT);
    let nodes = backends.nodes(2, &settings);
    let id = filtered(&nodes[0], json!({"clicksNeedImpression": HOUR_MS}));
    until("the filters", || {
        explained(&nodes[1], &id, json!({"event": click()})) != json!([])
    });
    // With Redis down, only the journal can tell that the two tries are the same request.
    backends.stop_redis();
    let gate = JournalGate::shut(backends.ports);
    let tries = nodes.iter().map(|node| {
        node.submit(&id, [impression()])
            .by("other")
            .header("idempotency-key", "a")
    });
    let replies = gate.hold(tries.collect(), || gate.open());
    assert_eq!([replies[0].status, replies[1].status], [200, 200]);
    let with_ticket = replies.iter().filter(|reply| reply.text.contains("ticket"));
    assert_eq!(with_ticket.count(), 1);
    assert_eq!(nodes[0].impressions(&id), 1);
}

fn refuse_by_the_second_count(sentry: &Sentry) {
    let looser = json!({"event": "CLICK", "per": "ip", "count": 5, "timeframe": HOUR_MS});
    let stricter = json!({"event": "CLICK", "per": "ip", "count": 2, "timeframe": 2 * HOUR_MS});
    let id = filtered(sentry, json!({"frequency": [looser, stricter]}));
    sentry.submit(&id, times(3, click())).from(HOME).expect(403);
}

#[test]
fn events_that_a_count_refuses_leave_no_period_behind() {
    let sentry = Sentry::start();
    refuse_by_the_second_count(&sentry);
    assert_eq!(sentry.metric("live_windows"), Some(0.0));
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn events_that_a_count_refuses_leave_no_period_in_redis() {
    let backends = Backends::start();
    let node = backends.nodes(1, "").remove(0);
    refuse_by_the_second_count(&node);
    assert_eq!(windows_in_redis(backends.ports), 0);
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_failed_commit_does_not_lower_a_count_that_redis_has_since_been_refilled_with() {
    let backends = Backends::start();
    let node = backends.nodes(1, JournalGate::PATIENT).remove(0);
    let id = filtered(&node, frequency("CLICK", "ip", 3, HOUR_MS));
    node.submit(&id, times(2, click())).from(HOME).ok();
    let gate = JournalGate::shut(backends.ports);
    let replies = gate.hold(vec![node.submit(&id, [click()]).from(HOME)], || {
        let keys_before = backends.ports.redis(&["dbsize"]);
        backends.ports.redis(&["flushall"]);
        until("the refill", || {
            backends.ports.redis(&["dbsize"]) == keys_before
        });
        gate.refuse();
    });
    assert_eq!(replies[0].status, 503);
    gate.open();
    let statuses = [(); 2].map(|()| status(&node, &id, click(), HOME));
    assert_eq!(statuses, [200, 403]);
}

#[test]
fn a_request_holds_no_impression_or_count_while_its_captcha_is_verified() {
    let provider = Mock::start();
    let verdict_is_due = Arc::new(Barrier::new(2));
    let due = Arc::clone(&verdict_is_due);
    provider.answer_with(move |asked| {
        let is_bad = asked.body.contains("response=bad");
        if is_bad {
            due.wait();
        }
        Some((200, json!({"success": !is_bad}).to_string()))
    });
    let mut sentry = Sentry::with_settings(&format!(
        "captcha = {{ verify_url = '{}', secret = 's', timeout_ms = 60000 }}",
        provider.url
    ));
    let id = sentry.register(allow(json!([{"rateLimit": {"type": "captcha"}}])));
    let document = with(
        frequency("IMPRESSION", "ip", 2, HOUR_MS),
        json!({"clicksNeedImpression": HOUR_MS}),
    );
    put(&sentry, &id, document).ok();
    let with_token = |sentry: &Sentry, event, token: &str| {
        send(sentry, &id, event, json!({"captcha": token})).from(HOME)
    };

    let bad = with_token(&sentry, impression(), "bad");
    let stalled = std::thread::spawn(|| bad.send().status);
    until("the provider to be asked", || provider.asked().len() == 1);
    with_token(&sentry, click(), "good").refused_for(403, "filtered");
    assert_eq!(provider.asked().len(), 1, "a refusal spends no token");
    with_token(&sentry, impression(), "good").ok();
    verdict_is_due.wait();
    assert_eq!(stalled.join().unwrap(), 403);

    // The count that survives the restart includes the paid impression, but not the refused one.
    restart(&mut sentry);
    let statuses = [click(), click(), impression(), impression()]
        .map(|event| with_token(&sentry, event, "good").send().status);
    assert_eq!(statuses, [200, 403, 200, 403]);
}
