//! The heartbeats of many channels.

use crate::messages::{listed, message, summary, tell};
use crate::support::*;

#[test]
fn one_request_stores_a_heartbeat_on_each_of_the_callers_channels() {
    let sentry = Sentry::start();
    let [first, second] = [(); 2].map(|()| sentry.register(json!({})));
    let leader = json!({"id": LEADER, "url": sentry.url, "fee": "0"});
    let foreign = sentry.register(json!({"validators": [leader, leader]}));
    let post = |heartbeats| sentry.post("/heartbeats", &json!({"heartbeats": heartbeats}));
    let beat = |root| message("Heartbeat", root);
    let later = with(beat('b'), json!({"timestamp": "2026-01-02T00:00:00.000Z"}));

    let all = json!({&first: beat('a'), "unknown": beat('c'), &second: later, &foreign: beat('d')});
    post(all.clone()).expect(401);
    assert_eq!(
        post(all).by("follower").ok(),
        json!({"success": true, "refused": ["unknown", foreign]})
    );
    let stored = listed(&sentry, &second, "");
    assert_eq!(
        (&stored[0]["from"], &stored[0]["msg"]),
        (&json!(FOLLOWER), &later)
    );
    assert_eq!(listed(&sentry, &foreign, ""), json!([]));

    let last_of = |who| sentry.get("/heartbeats").by(who).ok()["channels"].take();
    let last = last_of("follower");
    let last = last.as_array().unwrap();
    assert_eq!(last.len(), 2);
    assert!(last.contains(&json!({"id": second, "timestamp": "2026-01-02T00:00:00.000Z"})));
    assert_eq!(last_of("leader"), json!([]));

    let many = Value::from_iter((0..501).map(|number| (format!("c{number}"), beat('e'))));
    let beside_a_good_one = |bad| json!({&first: beat('e'), &second: bad});
    let wrong = |fields| beside_a_good_one(with(beat('e'), fields));
    let place = format!("heartbeats.{second}");
    for (heartbeats, key) in [
        (many, "heartbeats".to_owned()),
        (json!({"no id": beat('e')}), "heartbeats".to_owned()),
        (beside_a_good_one(message("NewState", 'e')), place.clone()),
        (wrong(json!({"exhausted": true})), place.clone()),
        (wrong(json!({"note": "x".repeat(1_024)})), place.clone()),
        (wrong(json!({"timestamp": "noon"})), place + ".timestamp"),
    ] {
        let refusal = post(heartbeats).by("follower").send();
        assert_eq!(
            (refusal.status, &refusal.json()["validation"]["keys"]),
            (400, &json!([key]))
        );
    }
    assert_eq!(summary(&listed(&sentry, &first, "")), "Heartbeat:a");
}

#[test]
fn single_heartbeats_that_arrive_together_are_all_stored_and_ten_are_kept() {
    let sentry = &Sentry::start();
    let ids = [(); 8].map(|()| sentry.register(json!({})));
    std::thread::scope(|scope| {
        for id in &ids {
            scope.spawn(move || {
                for root in "0123456789ab".chars() {
                    tell(sentry, id, "follower", &[message("Heartbeat", root)]).ok();
                    let latest = summary(&listed(sentry, id, "?limit=1"));
                    assert_eq!(latest, format!("Heartbeat:{root}"));
                }
            });
        }
    });
    assert_eq!(sentry.sql("SELECT count(*) FROM messages"), "80");
}
