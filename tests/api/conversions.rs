//! Click ids and conversions.

use crate::support::*;

fn click_with(sentry: &Sentry, id: &str, click_id: impl Into<Value>, fields: Value) -> Request {
    let body = json!({"events": [with(click(), fields)], "clickId": click_id.into()});
    sentry.post(&format!("/channel/{id}/events"), &body)
}

#[test]
fn a_channel_that_has_used_its_share_of_clicks_is_still_paid_and_leaves_room_for_others() {
    let sentry = Sentry::with_settings("limits.max_clicks = 100");
    let [greedy, modest] = [(); 2].map(|()| sentry.register(open()));
    for number in 0..120 {
        click_with(&sentry, &greedy, number.to_string(), json!({})).ok();
    }
    assert_eq!(sentry.paid(&greedy, "CLICK"), 120 * 7);
    click_with(&sentry, &modest, "0", json!({})).ok();
    assert_eq!(sentry.paid(&modest, "CLICK"), 7);
    assert_eq!(sentry.sql("SELECT count(*) FROM clicks").trim(), "91");
    assert_eq!(
        sentry
            .sql("SELECT max(remembered) FROM click_counts")
            .trim(),
        "90"
    );
}

#[test]
fn a_click_id_that_cannot_be_used_is_named() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    for wrong in [json!(7), json!(""), json!("x".repeat(257))] {
        click_with(&sentry, &id, wrong, json!({})).names_field("clickId");
    }
}

fn paying_five(more: Value) -> Value {
    with(with(open(), json!({"conversionPrice": "5"})), more)
}

pub fn key_of(sentry: &Sentry, id: &str, token: &str) -> String {
    let reply = sentry
        .get(&format!("/channel/{id}/postback"))
        .by(token)
        .ok();
    reply["key"].as_str().unwrap().to_owned()
}

fn sell(sentry: &Sentry, id: &str, query: &str) -> Request {
    let key = key_of(sentry, id, "creator");
    sentry.get(&format!(
        "/channel/{id}/conversions?key={key}&clickid={query}"
    ))
}

#[test]
fn a_click_converts_once_through_races_and_kills_and_stays_with_its_first_publisher() {
    let mut sentry = Sentry::start();
    let id = sentry.register(paying_five(json!({})));
    click_with(&sentry, &id, "a", json!({})).ok();
    click_with(&sentry, &id, "a", json!({"publisher": OTHER})).ok();
    sentry.crash_and_restart();
    click_with(&sentry, &id, "a", json!({"publisher": OTHER})).ok();
    let recorded = in_parallel(8, |_| sell(&sentry, &id, "a").ok()["recorded"] == true);
    assert_eq!(recorded.iter().filter(|one| **one).count(), 1);
    sentry.crash_and_restart();
    assert_eq!(sell(&sentry, &id, "a&value=3").ok()["recorded"], false);
    let log = sentry.log(&id);
    assert_eq!(
        Vec::from_iter(rows(&log, "CONVERSION", "eventPayouts")),
        [(&PUBLISHER.to_owned(), 5)]
    );
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_click_converts_once_across_nodes() {
    let backends = Backends::start();
    let nodes = backends.nodes(3, "");
    let id = nodes[0].register(paying_five(json!({})));
    for click_id in (0..10).map(|number| number.to_string()) {
        click_with(&nodes[0], &id, &*click_id, json!({})).ok();
        let recorded = in_parallel(9, |turn| {
            sell(&nodes[turn % 3], &id, &click_id).ok()["recorded"] == true
        });
        assert_eq!(recorded.iter().filter(|one| **one).count(), 1);
    }
    assert_eq!(nodes[1].paid(&id, "CONVERSION"), 50);
}

#[test]
fn only_an_accepted_click_of_the_same_channel_converts() {
    let sentry = Sentry::start();
    let id = sentry.register(paying_five(allow(json!([limit("ip", 600_000)]))));
    let other = sentry.register(paying_five(json!({})));
    click_with(&sentry, &id, "first", json!({})).ok();
    click_with(&sentry, &id, "refused", json!({})).expect(429);
    click_with(&sentry, &id, "seen", json!({"type": "IMPRESSION"})).ok();
    for (channel, click_id) in [
        (&id, "refused"),
        (&id, "seen"),
        (&id, "FIRST"),
        (&other, "first"),
    ] {
        sell(&sentry, channel, click_id).refused_for(404, "not_found");
    }
    sell(&sentry, &id, "").names_field("clickid");
    for value in ["49,90".to_owned(), "9".repeat(70)] {
        sell(&sentry, &id, &format!("first&value={value}")).names_field("value");
    }
    assert_eq!(sell(&sentry, &id, "first&value=").ok()["recorded"], true);
}

#[test]
fn a_key_is_for_one_channel_and_its_managers_and_can_be_replaced() {
    let mut sentry = Sentry::start();
    let [id, other] = [(); 2].map(|()| sentry.register(paying_five(json!({}))));
    click_with(&sentry, &id, "a", json!({})).ok();
    let path = format!("/channel/{id}/postback");
    sentry.get(&path).by("follower").expect(403);
    sentry.post(&path, &json!({})).by("publisher").expect(403);
    let old = key_of(&sentry, &id, "creator");
    let new = sentry.post(&path, &json!({})).by("creator").ok();
    assert!(!sentry.process().output().contains(&old));
    sentry.crash_and_restart();
    assert_eq!(new["key"], key_of(&sentry, &id, "creator"));
    for key in [&*old, &key_of(&sentry, &other, "creator"), ""] {
        let url = format!("/channel/{id}/conversions?clickid=a&key={key}");
        sentry
            .get(&url)
            .by("creator")
            .refused_for(401, "unauthorized");
    }
    sentry
        .get(&path)
        .by(new["key"].as_str().unwrap())
        .expect(401);
    let keyless = sentry.get(&format!("/channel/{id}/conversions?clickid=a"));
    assert!(keyless.expect(401).text.contains("no key was given"));
}

#[test]
fn a_post_may_have_its_parameters_in_a_form_or_in_json_and_a_head_records_nothing() {
    let sentry = Sentry::start();
    let id = sentry.register(paying_five(json!({})));
    let (key, path) = (
        key_of(&sentry, &id, "creator"),
        format!("/channel/{id}/conversions"),
    );
    for (click_id, query, body) in [
        ("a", format!("?clickid=a&key={key}"), "<order/>".to_owned()),
        ("b", String::new(), format!("clickid=b&key={key}&value=2")),
        (
            "c",
            format!("?key={key}"),
            json!({"clickid": "c", "value": 49.9}).to_string(),
        ),
    ] {
        click_with(&sentry, &id, click_id, json!({})).ok();
        let url = format!("{path}?clickid={click_id}&key={key}");
        sentry.request(reqwest::Method::HEAD, &url).expect(405);
        let request = sentry.request(reqwest::Method::POST, &format!("{path}{query}"));
        assert_eq!(request.body(body).ok()["recorded"], true);
    }
}

#[test]
fn a_conversion_pays_through_a_pause_up_to_the_deposit_and_nothing_after_a_close() {
    let sentry = Sentry::start();
    let small = sentry.add(&with(
        channel(paying_five(json!({}))),
        json!({"depositAmount": "28"}),
    ));
    let closed = sentry.register(paying_five(json!({})));
    for (id, control, paid) in [
        (
            &small,
            json!({"type": "UPDATE_TARGETING", "targetingRules": [{"onlyShowIf": false}]}),
            7,
        ),
        (&closed, close(), 0),
    ] {
        for click_id in ["a", "b", "c"] {
            click_with(&sentry, id, click_id, json!({})).ok();
        }
        sentry.submit(id, [control]).by("creator").ok();
        for click_id in ["a", "b", "c"] {
            assert_eq!(sell(&sentry, id, click_id).ok()["recorded"], true);
        }
        assert_eq!(sentry.paid(id, "CONVERSION"), paid);
        assert_eq!(total(&sentry.log(id), "CONVERSION", "eventCounts"), 3);
    }
}

#[test]
fn no_visitor_converts_where_there_is_a_conversion_price_and_other_channels_keep_their_type() {
    let sentry = Sentry::start();
    let conversion = with(click(), json!({"type": "CONVERSION"}));
    let id = sentry.register(paying_five(json!({})));
    sentry
        .submit(&id, [conversion.clone()])
        .refused_for(403, "no_rule");
    sentry
        .submit(&id, [click(), conversion.clone()])
        .by("publisher")
        .refused_for(403, "no_rule");

    let bounds = json!({"pricingBounds": {"CONVERSION": {"min": "9", "max": "9"}}});
    let own = sentry.register(with(open(), bounds.clone()));
    sentry.submit(&own, [conversion]).ok();
    click_with(&sentry, &own, "a", json!({})).ok();
    sell(&sentry, &own, "a").ok();
    assert_eq!(sentry.paid(&own, "CONVERSION"), 9);
    sentry
        .post("/channel", &channel(paying_five(bounds)))
        .by("creator")
        .names_field("spec.conversionPrice");
}

#[test]
fn reports_give_conversions_with_their_rate_cost_and_worth_and_a_publisher_no_worth() {
    let sentry = Sentry::with_settings(&format!("channels.decimals = {{ {ASSET} = 2 }}"));
    let id = sentry.register(paying_five(json!({})));
    let report = |by: &str, token: &str| {
        let words = [
            "report",
            "--channel",
            &id,
            "--by",
            by,
            "--format",
            "csv",
            "--token",
            token,
        ];
        let printed = sentry.command(&words).succeeds();
        Vec::from_iter(printed.lines().map(str::to_owned))
    };
    for (click_id, ad) in [("a", "red"), ("b", "red"), ("c", "red"), ("d", "blue")] {
        click_with(&sentry, &id, click_id, json!({"adUnit": ad})).ok();
    }
    assert_eq!(
        report("adUnit", "creator")[0],
        "adUnit,impressions,clicks,events,earned"
    );
    for sale in ["a&value=49.900000000000006", "b&value=10", "b&value=10"] {
        sell(&sentry, &id, sale).ok();
    }
    assert_eq!(
        report("adUnit", "creator"),
        [
            "adUnit,impressions,clicks,events,earned,conversions,conversionRate,costPerConversion,worth",
            "red,0,3,5,31,2,66.67%,15,5990",
            "blue,0,1,1,7,0,0%,,"
        ]
    );
    assert!(report("day", "creator")[1].ends_with(",5990"));
    assert_eq!(
        report("publisher", "publisher")[1],
        format!("{PUBLISHER},0,4,6,38,2,50%,19,")
    );
    let outcomes = sentry
        .get(&format!("/channel/{id}/outcomes"))
        .by("publisher")
        .ok();
    assert_eq!(outcomes["totals"], json!({"paid": 6}));
}
