use ed25519_dalek::{Signature, VerifyingKey};
use sha2::{Digest, Sha256};

use crate::support::*;

#[test]
fn an_aggregate_is_hashed_and_signed_as_documented() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    let shouted = with(impression(), json!({"publisher": OTHER.replace('b', "B")}));
    sentry
        .submit(&id, [shouted, impression(), click(), impression()])
        .ok();
    let aggregate = sentry.log(&id).remove(0);
    let hashed = json!({
        "channelId": id,
        "created": aggregate["created"],
        "events": {"IMPRESSION": {"eventCounts": {OTHER: "1", PUBLISHER: "2"}, "eventPayouts": {OTHER: "3", PUBLISHER: "6"}},
                   "CLICK": {"eventCounts": {PUBLISHER: "1"}, "eventPayouts": {PUBLISHER: "7"}}},
        "totals": {"IMPRESSION": {"eventCounts": "3", "eventPayouts": "9"}, "CLICK": {"eventCounts": "1", "eventPayouts": "7"}},
        "earners": [OTHER, PUBLISHER],
        "seq": 1,
        "prevHash": "0".repeat(64),
    });
    let hash = Sha256::digest(hashed.to_string());
    let whole = with(
        hashed,
        json!({"hash": hex::encode(hash), "signature": aggregate["signature"]}),
    );
    assert_eq!(aggregate.to_string(), whole.to_string());
    let bytes = |value: &Value| hex::decode(value.as_str().unwrap()).unwrap();
    let key =
        VerifyingKey::try_from(&bytes(&sentry.get("/identity").ok()["publicKey"])[..]).unwrap();
    key.verify_strict(
        &hash,
        &Signature::from_slice(&bytes(&aggregate["signature"])).unwrap(),
    )
    .unwrap();
}

#[test]
fn only_a_validator_or_an_admin_forces_a_seal_and_of_that_channel_alone() {
    let sentry = Sentry::with_settings("log.seal_interval_ms = 3600000");
    let id = sentry.register(open());
    let second = sentry.register(open());
    sentry.submit(&second, [impression()]).ok();
    for (sealed, who) in ["leader", "follower", "admin"].into_iter().enumerate() {
        sentry.submit(&id, [impression()]).ok();
        assert_eq!(
            (
                sentry.page(&id, "creator", 0).len(),
                sentry.page(&id, "publisher", 0).len()
            ),
            (sealed, sealed)
        );
        assert_eq!(
            (
                sentry.page(&id, who, 0).len(),
                sentry.page(&id, who, 0).len()
            ),
            (sealed + 1, sealed + 1)
        );
    }
    assert_eq!(sentry.page(&second, "creator", 0).len(), 0);
    sentry
        .get(&format!("/channel/{id}/events-aggregates"))
        .expect(401);
    sentry
        .get(&format!("/channel/{id}/events-aggregates?after=x"))
        .by("leader")
        .names_field("after");
}

#[test]
fn the_timer_seals_unasked() {
    let sentry = Sentry::with_settings("log.seal_interval_ms = 20");
    let id = sentry.register(open());
    sentry.submit(&id, [impression()]).ok();
    until("a seal", || sentry.page(&id, "creator", 0).len() == 1);
}

#[test]
fn pages_hold_100_and_an_earner_finds_its_rows_beyond_them() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    for _ in 0..101 {
        sentry.submit(&id, [impression()]).ok();
        sentry.page(&id, "leader", i64::MAX);
    }
    sentry
        .submit(
            &id,
            [impression(), with(click(), json!({"publisher": OTHER}))],
        )
        .ok();
    assert_eq!(sentry.page(&id, "leader", 0).len(), 100);
    let own = json!({"CLICK": {"eventCounts": {OTHER: "1"}, "eventPayouts": {OTHER: "7"}}});
    assert_eq!(
        sentry.page(&id, "other", 0),
        [json!({"created": sentry.log(&id)[101]["created"], "events": own})]
    );
}

#[test]
fn cursors_that_race_with_events_and_each_other_miss_nothing() {
    let sentry = Sentry::with_settings("log.seal_interval_ms = 5");
    let id = sentry.register(open());
    let logs = in_parallel(8, |_| {
        let mut log = Vec::new();
        for sent in 1..=25 {
            sentry.submit(&id, [impression()]).ok();
            sentry.pull_into(&id, &mut log);
            assert!(total(&log, "IMPRESSION", "eventCounts") >= sent);
        }
        log
    });
    for mut log in logs {
        sentry.pull_into(&id, &mut log);
        assert_eq!(total(&log, "IMPRESSION", "eventCounts"), 200);
    }
}

#[test]
fn what_is_unsealed_follows_the_log_and_reading_it_seals_nothing() {
    let sentry = Sentry::with_settings("log.seal_interval_ms = 3600000");
    let id = sentry.register(open());
    let unsealed = |who| sentry.get(&format!("/channel/{id}/unsealed")).by(who);
    sentry.submit(&id, [click()]).ok();
    let log = sentry.log(&id);
    sentry.submit(&id, times(2, impression())).ok();
    let rows = json!({"eventCounts": {PUBLISHER: "2"}, "eventPayouts": {PUBLISHER: "6"}});
    let expected = json!({"after": log[0]["created"], "events": {"IMPRESSION": rows}});
    for who in ["leader", "creator"] {
        assert_eq!(unsealed(who).ok(), expected);
    }
    unsealed("publisher").expect(403);
}
