//! Tests in which one stored record is damaged, among others that are good.

use crate::filters::put;
use crate::support::*;

#[test]
fn a_channel_in_serdes_reserved_form_is_refused() {
    let sentry = Sentry::start();
    let inner = channel(open());
    let reserved = |value: &Value| json!({"$serde_json::private::RawValue": value.to_string()});
    let nested = with(inner.clone(), json!({"spec": reserved(&inner["spec"])}));
    for body in [reserved(&inner), nested] {
        let reply = sentry.post("/channel", &body).by("creator").expect(400);
        assert!(reply.text.contains("is reserved"), "{}", reply.text);
    }
}

#[test]
fn a_damaged_channel_and_damaged_filters_are_set_aside_and_the_rest_is_served() {
    let mut sentry = Sentry::start();
    let [damaged, filtered, good] = [(); 3].map(|()| sentry.register(open()));
    put(&sentry, &filtered, json!({"countries": ["BG"]})).ok();
    sentry.stop();
    // A ledger written by the first release can hold a document like this one.
    let document = r#"{"$serde_json::private::RawValue":"{}","exhausted":[]}"#;
    sentry.sql(&format!(
        "UPDATE channels SET document = '{document}' WHERE id = '{damaged}'"
    ));
    sentry.sql("UPDATE filters SET document = substr(document, 2)");
    sentry.resume();

    sentry.submit(&damaged, [impression()]).expect(404);
    sentry.submit(&filtered, [impression()]).ok();
    sentry.submit(&good, [impression()]).ok();
    assert_eq!(
        sentry.get("/channel/list").ok()["channels"]
            .as_array()
            .unwrap()
            .len(),
        2
    );
    for kind in ["channel", "filters"] {
        assert_eq!(
            sentry.metric(&format!("set_aside{{kind=\"{kind}\"}}")),
            Some(1.0)
        );
    }
    assert!(
        sentry
            .process()
            .output()
            .contains(&format!("channel {damaged} is set aside"))
    );
    assert_eq!(sentry.sql("SELECT count(*) FROM channels"), "3");
}

#[test]
fn damaged_tallies_windows_and_analytics_stop_no_fold_seal_or_start() {
    let mut sentry = Sentry::with_settings("log.seal_interval_ms = 3600000");
    let id = sentry.register(json!({}));
    sentry.submit(&id, [impression()]).from("192.0.2.1").ok();
    sentry.get("/analytics").ok();
    sentry.stop();
    sentry.sql("UPDATE open_tallies SET tally = substr(tally, 2)");
    sentry.sql("UPDATE windows SET batch = substr(batch, 2)");
    sentry.sql("UPDATE fresh_cells SET cells = substr(cells, 2)");
    sentry.resume();

    sentry.submit(&id, [impression()]).from("192.0.2.2").ok();
    assert_eq!(sentry.impressions(&id), 1);
    assert_eq!(sentry.metric("set_aside{kind=\"windows\"}"), Some(1.0));
    assert_eq!(
        sentry.sql("SELECT count(*) FROM set_aside WHERE kind = 'open tally'"),
        "1"
    );
}

#[test]
fn events_of_a_channel_that_is_gone_are_kept_and_stop_no_other() {
    let mut sentry = Sentry::start();
    let [gone, good] = [(); 2].map(|()| sentry.register(open()));
    // This deletes the channel's row, as `prune` does in the first release.
    sentry.sql(&format!("DELETE FROM channels WHERE id = '{gone}'"));
    sentry.submit(&gone, [impression()]).ok();
    sentry.submit(&good, [impression()]).ok();
    assert_eq!(sentry.impressions(&good), 1);
    sentry.crash_and_restart();
    assert_eq!(sentry.metric("set_aside{kind=\"record\"}"), Some(1.0));
    assert!(sentry.sql("SELECT cause FROM set_aside").contains(&gone));
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_node_that_cannot_follow_the_others_is_not_ready() {
    let backends = Backends::start();
    let node = Sentry::with_settings(&backends.settings());
    let readiness = || node.get("/readyz").send().status;
    backends.ports.sql("ALTER TABLE filters RENAME TO hidden");
    until("readiness to go", || readiness() == 503);
    backends.ports.sql("ALTER TABLE hidden RENAME TO filters");
    until("readiness to return", || readiness() == 200);
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_node_follows_a_close_and_earners_past_a_channel_that_it_cannot_read() {
    let backends = Backends::start();
    let nodes = backends.nodes(2, "limits.max_earners = 1");
    let id = nodes[0].register(open());
    backends.ports.sql(
        "INSERT INTO channels (id, valid_until, leader, follower, document) VALUES ('bad', 1, '', '', '{}');
         INSERT INTO accounts SELECT no, '0', 0 FROM channels WHERE id = 'bad'",
    );
    nodes[0].submit(&id, [impression()]).ok();
    let series = r#"limit_used_ratio{limit="limits.max_earners"}"#;
    until("the earner", || nodes[1].metric(series) == Some(1.0));
    let for_other = with(impression(), json!({"publisher": OTHER}));
    nodes[1]
        .submit(&id, [for_other])
        .refused_for(403, "too_many_earners");
    nodes[0].submit(&id, [close()]).by("creator").ok();
    until("the close", || {
        nodes[1].submit(&id, [impression()]).send().status == 410
    });
    nodes[1].get("/readyz").ok();
}
