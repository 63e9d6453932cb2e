use reqwest::Method;

use crate::support::*;

pub fn put(sentry: &Sentry, id: &str, document: Value) -> Request {
    let path = if id.is_empty() {
        "/filters".to_owned()
    } else {
        format!("/channel/{id}/filters")
    };
    sentry
        .request(Method::PUT, &path)
        .body(document.to_string())
        .by(if id.is_empty() { "admin" } else { "creator" })
}

fn outcomes(sentry: &Sentry, id: &str, who: &str, query: &str) -> Value {
    sentry
        .get(&format!("/channel/{id}/outcomes?{query}"))
        .by(who)
        .ok()
}

#[test]
fn filters_are_guarded_stored_and_in_force_at_once() {
    let mut sentry = Sentry::start();
    let id = sentry.register(open());
    let path = format!("/channel/{id}/filters");
    let document = json!({"ip": {"black": "192.0.2.0/24"}});
    assert_eq!(sentry.get(&path).by("admin").ok(), json!({}));
    for (path, who, status) in [
        (&*path, "", 401),
        (&*path, "leader", 403),
        ("/filters", "creator", 403),
    ] {
        sentry.get(path).by(who).expect(status);
        sentry
            .request(Method::PUT, path)
            .body("{}")
            .by(who)
            .expect(status);
    }
    put(&sentry, &id, document.clone()).ok();
    put(&sentry, &id, json!({"ip": {"black": ["AS65536"]}})).names_field("ip.black.0");
    for _ in 0..2 {
        assert_eq!(sentry.get(&path).by("creator").ok(), document);
        let refusal = sentry
            .submit(&id, [impression()])
            .from("192.0.2.1")
            .expect(403)
            .json();
        assert_eq!(
            refusal,
            json!({"success": false, "statusCode": 403, "message": "this event is not paid for", "reason": "filtered"})
        );
        sentry.submit(&id, [impression()]).from("198.51.100.1").ok();
        sentry.crash_and_restart();
    }
    put(&sentry, &id, json!({})).ok();
    sentry.submit(&id, [impression()]).from("192.0.2.1").ok();
}

#[test]
fn a_channel_cannot_override_the_operator_and_no_list_skips_a_rate_limit() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    put(&sentry, "", json!({"ip": {"black": ["192.0.2.1"]}})).ok();
    put(
        &sentry,
        &id,
        json!({"ip": {"mode": "special", "white": ["192.0.2.0/24"]}, "countries": ["US"]}),
    )
    .ok();
    let send = |address| sentry.submit(&id, [impression()]).from(address);
    send("192.0.2.1").expect(403);
    send("198.51.100.1").by("other").expect(403);
    send("192.0.2.2").ok();
    send("192.0.2.2").expect(429);
    send("192.0.2.1").by("creator").ok();
    let totals = json!({"paid": 2, "filtered": 2, "rate_limited": 1, "operator:ip": 1, "filter:countries": 1});
    assert_eq!(outcomes(&sentry, &id, "creator", "")["totals"], totals);
}

#[test]
fn unique_visitors_are_paid_once_per_type_or_only_tagged() {
    let mut sentry = Sentry::start();
    let id = sentry.register(open());
    put(&sentry, &id, json!({"uniqueVisitors": true})).ok();
    sentry.submit(&id, times(2, impression())).expect(403);
    sentry.submit(&id, [json!({"type": "IMPRESSION"})]).ok();
    in_parallel(8, |_| sentry.submit(&id, [impression()]).send());
    sentry.stop();
    sentry.resume();
    sentry
        .submit(&id, [click(), impression()])
        .refused_for(403, "filtered");
    sentry.submit(&id, [click()]).ok();
    put(
        &sentry,
        &id,
        json!({"mode": "observe", "uniqueVisitors": true}),
    )
    .ok();
    sentry.submit(&id, [impression()]).ok();
    let totals = json!({"paid": 3, "filtered": 2 + 7 + 2, "no_publisher": 1, "filter:uniqueVisitors": 1 + 7 + 1 + 1});
    assert_eq!(outcomes(&sentry, &id, "leader", "")["totals"], totals);
}

#[test]
fn outcomes_are_grouped_and_a_publisher_sees_its_own() {
    let sentry = Sentry::start();
    let id = sentry.register(with(
        open(),
        json!({"targetingRules": [{"onlyShowIf": {"neq": [{"get": "adSlotId"}, "bad"]}}]}),
    ));
    put(
        &sentry,
        &id,
        json!({"mode": "observe", "referrer": {"black": ["c=b"]}, "subId": "{p:c}"}),
    )
    .ok();
    let placed = |sub_id: &str, more| {
        with(
            with(
                impression(),
                json!({"ref": format!("https://a.example/?c={sub_id}")}),
            ),
            more,
        )
    };
    sentry
        .submit(
            &id,
            [
                placed("a", json!({})),
                placed("b", json!({})),
                placed("a", json!({"publisher": OTHER})),
            ],
        )
        .ok();
    sentry
        .submit(&id, [placed("a", json!({"adSlot": "bad"}))])
        .expect(469);
    sentry.submit(&id, []).expect(400);
    let rows = |who, query: &str| {
        let rows = outcomes(&sentry, &id, who, query)["outcomes"].take();
        json!(
            rows.as_array()
                .unwrap()
                .iter()
                .map(|row| row.as_object().unwrap().values().collect::<Vec<_>>())
                .collect::<Vec<_>>()
        )
    };
    let own = json!([
        ["a", "paid", 1],
        ["a", "targeting", 1],
        ["b", "filter:referrer", 1],
        ["b", "paid", 1]
    ]);
    assert_eq!(rows("publisher", "groupBy=subId"), own);
    assert_eq!(
        rows("admin", &format!("groupBy=subId&publisher={PUBLISHER}")),
        own
    );
    assert_eq!(rows("other", &format!("publisher={PUBLISHER}")), json!([]));
    assert_eq!(
        rows("creator", "groupBy=publisher")[0],
        json!([null, "invalid_body", 1])
    );
    assert_eq!(rows("other", "")[0][0].as_i64().unwrap() % 3_600_000, 0);
    sentry.get(&format!("/channel/{id}/outcomes")).expect(401);
    assert_eq!(
        sentry
            .get("/v5/analytics/for-admin?segmentBy=campaignId")
            .by("admin")
            .ok()["aggr"][0]["value"],
        3
    );
}

#[test]
fn junk_publishers_and_sub_ids_are_pooled() {
    let sentry = Sentry::with_settings("analytics.max_placements = 2");
    let id = sentry.register(open());
    put(
        &sentry,
        &id,
        json!({"countries": ["US"], "subId": "{path}"}),
    )
    .ok();
    let junk = |n| json!({"type": "CLICK", "publisher": format!("0x{n:040x}"), "ref": format!("https://a.example/{n}")});
    sentry
        .submit(&id, (1..=300).map(junk).collect::<Vec<_>>())
        .expect(403);
    let reply = outcomes(&sentry, &id, "creator", "");
    assert_eq!(
        reply["totals"],
        json!({"filtered": 300, "filter:countries": 300})
    );
    assert!(reply["outcomes"].as_array().unwrap().len() <= 2 * (20 + 1));
}

#[test]
fn explain_shows_each_step_and_records_nothing() {
    let asn = project_file("tests/data/asn.mmdb");
    let country = project_file("tests/data/country.mmdb");
    let sentry = Sentry::with_settings(&format!(
        "geo = {{ asn_db = '{asn}', country_db = '{country}' }}"
    ));
    let rules = json!([{"get": "boost"}, {"if": [{"eq": [{"get": "country"}, "BG"]}, {"set": ["price.IMPRESSION", {"bn": "99"}]}]}]);
    let id = sentry.register(json!({"targetingRules": rules}));
    put(
        &sentry,
        &id,
        json!({"ip": {"black": ["AS65546"]}, "subId": "{asn}-{language}"}),
    )
    .ok();
    let explain = |ip| {
        let asked = json!({"event": impression(), "ip": ip, "headers": {"Accept-Language": "bg"}});
        sentry.post(&format!("/channel/{id}/explain"), &asked)
    };
    let pricing = json!([{"rule": 0, "price": "3", "show": true, "stopped": true}, {"rule": 1, "price": "99", "show": true, "stopped": false}]);
    let expected = json!({"outcome": "paid", "message": null, "rule": {"index": 1, "limits": [{"type": "ip", "timeframe": 7_200_000}]},
                          "tags": [], "subId": "65536-bg", "country": "BG", "pricing": pricing, "price": "30"});
    assert_eq!(explain("192.0.2.1").by("creator").ok(), expected);
    let refused = explain("198.51.100.1").by("admin").ok();
    assert_eq!(
        (&refused["outcome"], &refused["tags"]),
        (&json!("filtered"), &json!(["filter:ip"]))
    );
    let padded =
        json!({"event": impression(), "ip": "192.0.2.1", "headers": {"CF-IPCountry": " DE"}});
    let by_header = sentry.post(&format!("/channel/{id}/explain"), &padded);
    assert_eq!(by_header.by("creator").ok()["country"], "DE");
    explain("192.0.2.1").by("publisher").expect(403);
    explain("here").by("creator").names_field("ip");
    assert_eq!(outcomes(&sentry, &id, "creator", "")["totals"], json!({}));

    // The geo database decides the country only if no trusted header gives one.
    sentry.submit(&id, [impression()]).from("192.0.2.1").ok();
    sentry
        .submit(&id, [impression()])
        .from("192.0.2.2")
        .header("cf-ipcountry", "DE")
        .ok();
    assert_eq!(sentry.paid(&id, "IMPRESSION"), 30 + 3);
}

#[test]
fn the_command_sets_both_validators_alike() {
    let (sentries, channel) = two_sentries(json!({}));
    let id = channel["id"].as_str().unwrap();
    let sample = project_file("config/filters.json");
    let set = |tokens: [&str; 2]| {
        let mut command = sentries[0].command(&["filters", "set", &sample, "--channel", id]);
        (0..2).for_each(|index| {
            _ = command.args(["--url", &sentries[index].url, "--token", tokens[index]])
        });
        command
    };
    set(["creator", "other"]).fails_with("they now count differently");
    set(["creator", "admin"]).succeeds();
    for sentry in &sentries {
        let shown: Value = serde_json::from_str(
            &sentry
                .command(&["filters", "get", "--channel", id])
                .succeeds(),
        )
        .unwrap();
        assert_eq!(shown["mode"], "observe");
    }
}

#[test]
fn a_creator_has_a_share_of_the_memory_for_filters_and_what_is_stored_stays() {
    let mut sentry = Sentry::with_settings("limits.max_filter_bytes = 10000000");
    let large = json!({"userAgent": {"black": [r"^\w{15}$"]}});
    let mut taken = Vec::new();
    let refusal = loop {
        let id = sentry.register(open());
        let reply = put(&sentry, &id, large.clone()).send();
        if reply.status != 200 || taken.len() > 10 {
            break reply;
        }
        taken.push(id);
    };
    assert_eq!(refusal.json()["reason"], "over_limit");
    assert!(refusal.text.contains("limits.max_filter_bytes") && taken.len() > 1);
    let others = with(channel(open()), json!({"id": "others", "creator": OTHER}));
    sentry.post("/channel", &others).by("admin").ok();
    let small = json!({"userAgent": {"black": ["curl"]}}).to_string();
    sentry
        .request(reqwest::Method::PUT, "/channel/others/filters")
        .body(small)
        .by("other")
        .ok();

    sentry.configure("limits.max_filter_bytes = 1048576");
    sentry.crash_and_restart();
    for id in &taken {
        let request = sentry.submit(id, [impression()]);
        request.header("user-agent", &"a".repeat(15)).expect(403);
    }
    put(&sentry, &taken[0], large).ok();
}

#[test]
fn a_country_filter_is_warned_of_where_no_country_can_be_known() {
    for (settings, warns) in [("", false), ("proxy.trusted = []", true)] {
        let sentry = Sentry::with_settings(settings);
        sentry.write("filters.json", r#"{"countries": ["UK"]}"#);
        let output = sentry
            .command(&["filters", "set", "filters.json", "--operator"])
            .output()
            .unwrap();
        assert!(output.status.success());
        assert_eq!(
            String::from_utf8_lossy(&output.stderr).contains("geo.country_db"),
            warns
        );
    }
}

#[test]
fn a_publisher_is_blocked_however_it_spells_its_id() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    let put = |document: Value| {
        let request = sentry.request(Method::PUT, &format!("/channel/{id}/filters"));
        request.body(document.to_string()).by("creator")
    };
    let blocked = format!("0x{}", "ab".repeat(20));
    let shouted = blocked.replace("ab", "AB");
    for (document, expected) in [
        (json!({"publishers": {"black": [shouted]}}), [403, 403, 200]),
        (
            json!({"publishers": {"black": format!("{PUBLISHER}, {blocked} # a cheat\n")}}),
            [403, 403, 200],
        ),
        (
            json!({"publishers": {"mode": "white", "white": [blocked]}}),
            [200, 200, 403],
        ),
        (
            json!({"publishers": {"black": [blocked]}, "referrer": {"mode": "special", "white": [".*"]}}),
            [403, 403, 200],
        ),
    ] {
        put(document).ok();
        let status = |publisher: &str| {
            sentry
                .submit(&id, [with(impression(), json!({"publisher": publisher}))])
                .send()
                .status
        };
        assert_eq!([&*blocked, &shouted, OTHER].map(status), expected);
    }
    put(json!({"publishers": {"black": ["news.example"]}})).names_field("publishers.black.0");
}
