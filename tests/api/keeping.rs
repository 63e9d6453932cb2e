use std::sync::atomic::{AtomicBool, Ordering};

use crate::crashes::Traffic;
use crate::messages::{listed, message};
use crate::support::*;

fn restore(original: &Sentry) -> Sentry {
    let mut restored = Sentry::stopped("");
    std::fs::create_dir(restored.path("data")).unwrap();
    std::fs::copy(original.path("backup.db"), restored.path("data/ledger.db")).unwrap();
    std::fs::copy(original.path("data/key.pem"), restored.path("data/key.pem")).unwrap();
    restored.resume();
    restored
}

#[test]
fn a_backup_taken_under_load_restores_all_that_was_acknowledged_before_it() {
    let sentry = Sentry::with_settings("log.seal_interval_ms = 20");
    let id = sentry.register(open());
    let limited = sentry.register(json!({}));
    let traffic = Traffic::default();
    let done = AtomicBool::new(false);
    let counts = in_parallel(4, |thread| {
        while thread > 0 && !done.load(Ordering::Relaxed) {
            traffic.send(&sentry, &id);
        }
        (thread == 0).then(|| {
            until("some load", || traffic.count() > 100);
            sentry.submit(&limited, [impression()]).ok();
            let before = traffic.count();
            let backup = sentry.command(&["backup", "backup.db"]).output().unwrap();
            done.store(true, Ordering::Relaxed);
            assert!(backup.status.success(), "{backup:?}");
            before
        })
    });
    sentry
        .command(&["backup", "backup.db"])
        .fails_with("already exists");
    let restored = restore(&sentry);
    let log = restored.log(&id);
    assert!(rows(&log, "IMPRESSION", "eventCounts").all(|(_, count)| count == 2));
    assert!(
        (counts[0].unwrap()..=traffic.count())
            .contains(&(total(&log, "CLICK", "eventCounts") as usize))
    );
    restored.submit(&limited, [impression()]).expect(429);
    restored.command(&["verify", "--channel", &id]).succeeds();
}

#[test]
fn a_worker_that_read_on_after_the_backup_is_not_paid_twice_by_the_restore() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    sentry.submit(&id, [impression()]).ok();
    sentry.command(&["backup", "backup.db"]).succeeds();
    let mut seen = sentry.log(&id);
    let restored = restore(&sentry);
    restored.submit(&id, [impression()]).ok();
    restored.pull_into(&id, &mut seen);
    assert_eq!(
        (
            total(&seen, "IMPRESSION", "eventCounts"),
            restored.impressions(&id)
        ),
        (2, 2)
    );
}

#[test]
fn pruning_changes_no_reply_about_a_channel_that_stays() {
    let mut sentry = Sentry::stopped("");
    let ended = |id, days_ago: i64| {
        with(
            channel(json!({})),
            json!({"id": id, "validUntil": (now_ms() - days_ago * DAY_MS) / 1000}),
        )
    };
    sentry.write(
        "channels",
        json!([ended("live", -9), ended("recent", 89), ended("old", 91)]).to_string(),
    );
    let earned =
        json!({"CLICK": {"eventCounts": {PUBLISHER: "1"}, "eventPayouts": {PUBLISHER: "7"}}});
    sentry.write(
        "aggregates",
        json!(["recent", "old"].map(|id| json!({"channelId": id, "created": 9, "events": earned})))
            .to_string(),
    );
    let sent = |count, from, days_ago: i64, msg: Value| {
        (0..count).map(move |n| json!({"channelId": "live", "from": from, "received": now_ms() - days_ago * DAY_MS + n, "msg": msg}))
    };
    let messages = sent(1, LEADER, 30, message("NewState", 'a'))
        .chain(sent(13, LEADER, 20, message("NewState", 'b')))
        .chain(sent(1, FOLLOWER, 29, message("ApproveState", 'a')))
        .chain(sent(1_200, LEADER, 20, message("Heartbeat", 'c')))
        .chain(sent(15, LEADER, 1, message("Heartbeat", 'd')))
        .chain(sent(3, FOLLOWER, 20, message("Heartbeat", 'e')));
    sentry.write("messages", json!(messages.collect::<Vec<_>>()).to_string());
    sentry
        .command(&[
            "import",
            "--channels",
            "channels",
            "--aggregates",
            "aggregates",
            "--messages",
            "messages",
        ])
        .succeeds();

    let report = |verb: &str| {
        format!("{verb} channel old\n{verb} 1200 heartbeats, 3 other messages and 1 channels\n")
    };
    assert_eq!(
        sentry.command(&["prune", "--dry-run"]).succeeds(),
        report("would remove")
    );
    sentry.resume();
    let replies = |sentry: &Sentry| {
        let lists = [
            String::new(),
            format!("/{LEADER}/NewState"),
            format!("/{FOLLOWER}"),
        ]
        .map(|rest| listed(sentry, "live", &rest));
        json!([
            lists,
            sentry
                .get("/channel/live/last-approved?withHeartbeat=true")
                .ok(),
            sentry.log("recent")
        ])
    };
    let before = replies(&sentry);
    assert_eq!(sentry.command(&["prune"]).succeeds(), report("removed"));
    sentry.stop();
    assert_eq!(
        sentry.command(&["prune"]).succeeds(),
        "removed 0 heartbeats, 0 other messages and 0 channels\n"
    );
    sentry.resume();
    assert!(replies(&sentry) == before && before[1]["lastApproved"].is_object());
    sentry.get("/channel/old/status").expect(404);
    assert_eq!(
        sentry
            .get("/analytics/for-publisher?eventType=CLICK&start=0")
            .by("publisher")
            .ok()["aggr"][0]["value"],
        "2"
    );
}

#[test]
fn verify_finds_that_a_restore_has_replaced_a_noted_head() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    let grow = |sentry: &Sentry| {
        sentry.submit(&id, [impression()]).ok();
        let report = sentry.command(&["verify", "--channel", &id]).succeeds();
        report.trim().rsplit(' ').next().unwrap().to_owned()
    };
    let kept = grow(&sentry);
    sentry.command(&["backup", "backup.db"]).succeeds();
    let lost = grow(&sentry);
    let restored = restore(&sentry);
    grow(&restored);
    let verify = |head| restored.command(&["verify", "--channel", &id, "--head", head]);
    assert!(verify(&kept).succeeds().starts_with("ok: 2 links"));
    verify(&lost).fails_with("none is that head");
}

#[test]
fn a_pruned_channel_is_no_longer_served_and_its_id_is_never_used_again() {
    let mut sentry = Sentry::start();
    let own = channel(open());
    let id = sentry.add(&own);
    // This makes the channel look long expired to `prune` alone, as it would if `prune` ran with a wrong clock.
    sentry.sql("UPDATE channels SET valid_until = 1");
    assert!(sentry.command(&["prune"]).succeeds().contains(&id));
    until("the channel to go", || {
        sentry.get(&format!("/channel/{id}/status")).send().status == 404
    });
    sentry.submit(&id, [impression()]).expect(404);
    sentry.post("/channel", &own).by("creator").expect(409);
    sentry.stop();
    sentry.write("channels", own.to_string());
    sentry
        .command(&["import", "--channels", "channels"])
        .fails_with("was pruned");
    sentry.resume();
    sentry.post("/channel", &own).by("creator").expect(409);
}
