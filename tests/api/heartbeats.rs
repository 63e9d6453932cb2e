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

    let many = Value::from_iter((0..251).map(|number| (format!("c{number}"), beat('e'))));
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

/// Starts a mock that passes all requests on to `sentry`, except that it answers those for `/heartbeats` with `status`.
fn without_the_route(sentry: &Sentry, status: Option<u16>) -> Mock {
    let mock = Mock::start();
    let url = sentry.url.clone();
    mock.answer_with(move |asked| {
        if let Some(status) = status.filter(|_| asked.path == "/heartbeats") {
            return Some((status, json!({"success": status == 200}).to_string()));
        }
        let reply = asked.forward_to(&url, &["authorization", "prefer"]).send();
        Some((reply.status, reply.text))
    });
    mock
}

#[test]
fn every_kind_of_sentry_gets_each_heartbeat_once_and_tollgate_gets_them_together() {
    const CHANNELS: usize = 60;
    let sentries = validators(|_| String::new());
    let peers = [
        (without_the_route(&sentries[1], None), 1, 0),
        (without_the_route(&sentries[1], Some(404)), 1, CHANNELS),
        (without_the_route(&sentries[1], Some(200)), 1, CHANNELS),
        (without_the_route(&sentries[1], Some(500)), 1, CHANNELS),
        (adex_sentry(&sentries[1], |_, _| {}), 1, CHANNELS),
    ];
    let mut ids = Vec::new();
    for (peer, ..) in &peers {
        let leader = json!({"id": LEADER, "url": sentries[0].url, "fee": "0"});
        let follower = json!({"id": FOLLOWER, "url": peer.url, "fee": "0"});
        for _ in 0..CHANNELS {
            let channel = channel(json!({"validators": [leader, follower]}));
            for sentry in &sentries {
                sentry.post("/channel", &channel).by("admin").ok();
            }
            ids.push(channel["id"].as_str().unwrap().to_owned());
        }
    }
    // The second process must learn from its sentry that no heartbeat is due.
    tick(&sentries[0], "leader");
    tick(&sentries[0], "leader");
    for id in &ids {
        let [own, theirs] = [0, 1].map(|side| listed(&sentries[side], id, ""));
        assert_eq!(own.as_array().unwrap().len(), 1);
        assert_eq!(theirs.as_array().unwrap().len(), 1);
        assert_eq!(
            (&theirs[0]["from"], &theirs[0]["msg"]),
            (&json!(LEADER), &own[0]["msg"])
        );
    }
    for (peer, together, singly) in peers {
        let asked = peer.asked();
        let posts = |end| asked.iter().filter(|one| one.path.ends_with(end)).count();
        assert_eq!(
            (posts("/heartbeats"), posts("/validator-messages")),
            (together, singly)
        );
    }
}

#[test]
fn a_channel_that_the_own_sentry_fails_on_stops_no_other_heartbeat() {
    let sentries = validators(|_| String::new());
    let ids = [(); 3].map(|()| {
        on_both(&sentries, json!({}))["id"]
            .as_str()
            .unwrap()
            .to_owned()
    });
    // The first channel fails when it is asked about, and the second when it is posted to.
    let reads = format!("{}/validator-messages/", ids[0]);
    let posts = format!("{}/validator-messages", ids[1]);
    let own = adex_sentry(&sentries[0], move |path, answer| {
        if path.contains(&reads) || path.ends_with(&posts) {
            *answer = (500, json!({}));
        }
    });
    worker_at(&sentries[0], &own.url, "leader")
        .arg("--once")
        .fails_with("500");
    let delivered = ids.map(|id| listed(&sentries[1], &id, "").as_array().unwrap().len());
    assert_eq!(delivered, [0, 0, 1]);
}
