use crate::support::*;

#[test]
fn events_pay_the_lower_bound_of_their_type() {
    let sentry = Sentry::start();
    let defaults = json!({"pricingBounds": null});
    for (spec, impression_price, click_price) in [
        (json!({}), 3, 7),
        (defaults.clone(), 1, 0),
        (
            json!({"pricingBounds": null, "minPerImpression": "11", "maxPerImpression": "12"}),
            11,
            0,
        ),
        (
            json!({"pricingBounds": {"CLICK": {"min": "5", "max": "5"}}, "minPerImpression": "4"}),
            4,
            5,
        ),
    ] {
        let id = sentry.register(spec);
        sentry
            .submit(&id, [impression(), click()])
            .by("creator")
            .ok();
        let log = sentry.log(&id);
        assert_eq!(total(&log, "IMPRESSION", "eventPayouts"), impression_price);
        assert_eq!(
            (
                total(&log, "CLICK", "eventPayouts"),
                total(&log, "CLICK", "eventCounts")
            ),
            (click_price, 1)
        );
    }
}

#[test]
fn the_largest_amounts_stay_exact() {
    let sentry = Sentry::start();
    let most = (num_bigint::BigUint::from(1u8) << 256u32) - 1u8;
    let bounds =
        json!({"pricingBounds": {"SALE": {"min": most.to_string(), "max": most.to_string()}}});
    let id = sentry.add(&with(
        channel(bounds),
        json!({"depositAmount": most.to_string()}),
    ));
    sentry
        .submit(&id, times(3, with(impression(), json!({"type": "SALE"}))))
        .by("creator")
        .ok();
    assert_eq!(
        sentry.log(&id)[0]["events"]["SALE"]["eventPayouts"][PUBLISHER],
        most.to_string()
    );
}

#[test]
fn a_batch_reports_what_it_skipped_and_a_lone_event_is_refused() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    let nameless = json!({"type": "CLICK"});
    let malformed = json!({"type": "CLICK", "publisher": "me"});
    let skipped = json!([{"index": 0, "reason": "no_publisher"}, {"index": 2, "reason": "invalid_publisher"}]);
    let reply = sentry
        .submit(&id, [nameless.clone(), impression(), malformed.clone()])
        .ok();
    assert_eq!(
        reply,
        json!({"success": true, "accepted": 1, "skipped": skipped})
    );
    assert_eq!(sentry.submit(&id, [nameless]).ok()["accepted"], 0);
    sentry
        .submit(&id, [malformed])
        .refused(469, "no event payout");
    sentry
        .submit(&id, [with(close(), json!({"publisher": PUBLISHER}))])
        .by("creator")
        .expect(469);
    assert_eq!(
        sentry.submit(&id, [impression()]).ok(),
        json!({"success": true, "accepted": 1, "skipped": []})
    );
    assert_eq!(sentry.impressions(&id), 2);
}

#[test]
fn a_malformed_event_names_its_field_and_records_nothing() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    for (fields, name) in [
        (json!({"type": null}), "type"),
        (json!({"type": "VIEW"}), "type"),
        (json!({"publisher": 5}), "publisher"),
        (json!({"adUnit": "é".repeat(129)}), "adUnit"),
        (json!({"adSlot": "a\u{85}b"}), "adSlot"),
        (json!({"ref": [104]}), "ref"),
        (json!({"price": "9"}), "price"),
        (json!({"type": "UPDATE_TARGETING"}), "targetingRules"),
        (
            json!({"type": "UPDATE_TARGETING", "targetingRules": {}}),
            "targetingRules",
        ),
        (
            json!({"type": "UPDATE_TARGETING", "targetingRules": ["a".repeat(35_000)]}),
            "targetingRules",
        ),
    ] {
        sentry
            .submit(&id, [impression(), with(impression(), fields)])
            .names_field(&format!("events.1.{name}"));
    }
    let path = format!("/channel/{id}/events");
    sentry
        .submit(&id, [json!(["IMPRESSION", PUBLISHER])])
        .names_field("events.0");
    for body in [json!({}), json!({"events": []}), json!({"events": {}})] {
        sentry.post(&path, &body).names_field("events");
    }
    sentry
        .post(&path, &json!({"events": [impression()], "more": 1}))
        .names_field("more");
    for junk in [&b""[..], b"[]", b"{\"events\":[", b"\xff"] {
        sentry
            .post(&path, &json!({}))
            .body(junk)
            .refused_for(400, "invalid_body");
    }
    assert_eq!(sentry.log(&id), Vec::<Value>::new());
}

#[test]
fn closing_refunds_once_and_after_every_payout() {
    let mut sentry = Sentry::start();
    let id = sentry.add(&with(channel(open()), json!({"depositAmount": "500"})));
    sentry.submit(&id, [close()]).by("leader").expect(403);
    sentry
        .submit(
            &id,
            [json!({"type": "CHANNEL_CLOSE"}), impression(), click()],
        )
        .by("creator")
        .ok();
    sentry.crash_and_restart();
    sentry.submit(&id, [close()]).by("creator").ok();
    sentry
        .submit(&id, [impression()])
        .refused(410, "channel is exhausted");
    let [aggregate] = &sentry.log(&id)[..] else {
        panic!()
    };
    let keys = |field: &str| {
        aggregate[field]
            .as_object()
            .unwrap()
            .keys()
            .cloned()
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (keys("events").join(" "), keys("totals").join(" ")),
        ("IMPRESSION CLICK CLOSE".into(), "IMPRESSION CLICK".into())
    );
    let creator = &CREATOR.to_lowercase();
    assert_eq!(
        aggregate["events"]["CLOSE"],
        json!({"eventCounts": {creator: "1"}, "eventPayouts": {creator: "500"}})
    );
}

#[test]
fn in_the_withdraw_period_anyone_may_close_and_nothing_else() {
    let sentry = Sentry::start();
    let id = sentry.register(with(open(), json!({"withdrawPeriodStart": now_ms() - 1})));
    sentry
        .submit(&id, [impression()])
        .by("creator")
        .refused(400, "channel is in withdraw period");
    sentry.submit(&id, [close(), impression()]).expect(403);
    sentry
        .submit(
            &id,
            [json!({"type": "UPDATE_TARGETING", "targetingRules": []})],
        )
        .expect(403);
    sentry.submit(&id, [close()]).ok();
    assert_eq!(sentry.paid(&id, "CLOSE"), 10u128.pow(30));
}

#[test]
fn only_one_request_crosses_the_deposit() {
    let mut sentry = Sentry::start();
    let id = sentry.add(&with(channel(open()), json!({"depositAmount": "20"})));
    let statuses = in_parallel(16, |_| {
        sentry.submit(&id, times(2, impression())).send().status
    });
    assert_eq!(statuses.iter().filter(|status| **status == 200).count(), 4);
    sentry.crash_and_restart();
    sentry
        .submit(&id, [impression()])
        .refused(410, "channel is exhausted");
    assert_eq!(sentry.paid(&id, "IMPRESSION"), 20);
    assert_eq!(sentry.impressions(&id), 8);
}

#[test]
fn unknown_countries_and_local_pages_are_restricted() {
    for (settings, local_status) in [("", 403), ("filters.allow_local_referrers = true", 200)] {
        let sentry = Sentry::with_settings(settings);
        let id = sentry.register(open());
        let send = |name, value| sentry.submit(&id, [impression()]).header(name, value);
        send("cf-ipcountry", "XX").refused(403, "event submission restricted");
        send("referer", "http://LOCALHOST:8080/a").expect(local_status);
        send("referer", "http://127.0.0.1/").expect(local_status);
        send("referer", "https://localhost.example/").ok();
        send("referer", "about:blank").ok();
    }
}

#[test]
fn a_repeat_with_the_same_key_is_paid_once() {
    let mut sentry = Sentry::start();
    let id = sentry.add(&with(channel(open()), json!({"depositAmount": "18"})));
    let batch = [impression(), json!({"type": "CLICK"}), impression()];
    let send = |sentry: &Sentry, id: &str, who| {
        sentry
            .submit(id, &batch)
            .by(who)
            .header("idempotency-key", "k")
    };
    let answers = in_parallel(12, |_| send(&sentry, &id, "creator").ok());
    assert!(
        answers
            .iter()
            .all(|answer| answer["skipped"][0]["index"] == 1)
    );
    assert_eq!(sentry.impressions(&id), 2);

    send(&sentry, &id, "other").ok();
    send(&sentry, &id, "").ok();
    sentry.crash_and_restart();
    assert_eq!(
        send(&sentry, &id, "other").ok(),
        answers[0],
        "though the deposit has been spent since"
    );
    send(&sentry, &id, "publisher").expect(410);
    sentry
        .submit(&id, [click()])
        .by("creator")
        .header("idempotency-key", "k")
        .expect(422);
    assert_eq!(sentry.impressions(&id), 6);
    let second = sentry.register(open());
    send(&sentry, &second, "creator").ok();
    assert_eq!(sentry.impressions(&second), 2);
}

#[test]
fn a_large_body_reads_like_a_small_one_whatever_repeats_in_it() {
    let sentry = Sentry::start();
    let skipped = json!({"type": "CLICK"});
    let braced = with(click(), json!({"ref": "https://a.example/{x},{"}));
    for last in [click(), braced] {
        let id = sentry.register(open());
        let mut events = times(200, impression());
        events.extend([skipped.clone(), last, skipped.clone(), impression()]);
        let spaced = format!("{:#}", json!({"events": events}));
        let reply = sentry.submit(&id, []).body(spaced).ok();
        assert_eq!(
            [0, 1].map(|at| reply["skipped"][at]["index"].clone()),
            [200, 202]
        );
        assert_eq!(
            (sentry.paid(&id, "IMPRESSION"), sentry.paid(&id, "CLICK")),
            (201 * 3, 7)
        );

        let compact = json!({"events": events}).to_string();
        sentry
            .submit(&id, [])
            .body(compact.replace("}]}", "},]}"))
            .expect(400);
        events.push(json!({"type": "OTHER"}));
        sentry.submit(&id, events).names_field("events.204.type");
    }
}
