use std::collections::BTreeMap;

use crate::support::*;

/// Returns a reply's points added up by segment. Time is left out, because a test may run across the edge of a bucket.
fn sums(sentry: &Sentry, path: &str, who: &str) -> Value {
    let mut sums: BTreeMap<String, f64> = BTreeMap::new();
    for point in sentry.get(path).by(who).ok()["aggr"].as_array().unwrap() {
        let segment = point["segment"]
            .as_str()
            .or(point["channelId"].as_str())
            .unwrap_or("all");
        let value = &point["value"];
        assert_eq!(value.is_string(), !path.starts_with("/v5"));
        *sums.entry(segment.into()).or_default() += value
            .as_f64()
            .unwrap_or_else(|| value.as_str().unwrap().parse().unwrap());
    }
    json!(sums)
}

/// Starts a sentry with events on two channels, and returns it with their ids. [`CREATOR`] has created the first, and
/// [`OTHER`] the second.
fn with_traffic() -> (Sentry, String, String) {
    let sentry = Sentry::start();
    let bounds = json!({"IMPRESSION": {"min": "500000000000000000", "max": "500000000000000000"}});
    let spec = with(
        open(),
        json!({"pricingBounds": bounds, "adUnits": [{"ipfs": "u", "type": "legacy_1x1"}]}),
    );
    let own = sentry.register(spec);
    let foreign = with(channel(open()), json!({"creator": OTHER}));
    sentry.post("/channel", &foreign).by("admin").ok();
    let foreign = foreign["id"].as_str().unwrap().to_owned();
    let placed = with(
        impression(),
        json!({"adUnit": "u", "adSlot": "top", "ref": "https://News.example/a"}),
    );
    let events = [
        placed.clone(),
        placed,
        click(),
        with(impression(), json!({"publisher": ADMIN})),
    ];
    let request = sentry
        .submit(&own, events)
        .header("cf-ipcountry", "BG")
        .header("referer", "https://blog.example/");
    request
        .header("user-agent", "Mozilla/5.0 (X11; Ubuntu; Linux x86_64)")
        .ok();
    sentry
        .submit(&foreign, [impression()])
        .header("cf-ipcountry", "US")
        .ok();
    sentry.submit(&own, [close()]).by("creator").ok();
    (sentry, own, foreign)
}

#[test]
fn each_v4_route_shows_its_callers_share() {
    let (sentry, own, foreign) = with_traffic();
    for (path, who, expected) in [
        ("".into(), "", json!({"all": 4.0})),
        (
            "?segmentByChannel=true".into(),
            "",
            json!({&own: 3.0, &foreign: 1.0}),
        ),
        ("?eventType=CLOSE".into(), "", json!({})),
        ("?eventType=CLICK&metric=eventPayouts".into(), "", json!({})),
        (format!("?end={}", now_ms() - 600_000), "", json!({})),
        (
            format!("/{own}?metric=eventPayouts&timeframe=year"),
            "creator",
            json!({"all": 1.5e18}),
        ),
        (
            "/for-publisher?timeframe=week&timezone=+05:45".into(),
            "publisher",
            json!({"all": 3.0}),
        ),
        (
            format!("/for-publisher/{foreign}"),
            "publisher",
            json!({"all": 1.0}),
        ),
        (
            "/for-advertiser?segmentByChannel".into(),
            "other",
            json!({&foreign: 1.0}),
        ),
        ("/for-advertiser".into(), "publisher", json!({})),
        ("/for-admin".into(), "admin", json!({"all": 4.0})),
        (
            format!("/for-admin?channels={own}+absent&earner={PUBLISHER}"),
            "admin",
            json!({"all": 2.0}),
        ),
    ] {
        assert_eq!(
            sums(&sentry, &format!("/analytics{path}"), who),
            expected,
            "{path}"
        );
    }
    for (path, who, status) in [
        (&*own, "", 403),
        (&*own, "admin", 403),
        ("absent", "creator", 404),
        ("for-publisher", "", 401),
        ("for-advertiser", "", 401),
        ("advanced", "", 401),
        ("for-admin", "creator", 401),
    ] {
        sentry
            .get(&format!("/analytics/{path}"))
            .by(who)
            .expect(status);
    }
    for query in [
        "metric=count",
        "timeframe=decade",
        "timezone=Mars",
        "start=soon",
        "limit=0",
        "weekHoursSpan=0",
    ] {
        sentry
            .get(&format!("/analytics?{query}"))
            .names_field(query.split('=').next().unwrap());
    }
    let limit = |query: &str| sentry.get(&format!("/analytics?{query}")).ok()["limit"].take();
    assert_eq!(
        [
            limit(""),
            limit("limit=9999"),
            limit("limit=9999&segmentByChannel=true")
        ],
        [100, 500, 2500]
    );
}

#[test]
fn v5_segments_and_filters_within_the_callers_scope() {
    let (sentry, own, foreign) = with_traffic();
    for (path, who, expected) in [
        (
            "?segmentBy=country".into(),
            "",
            json!({"BG": 3.0, "US": 1.0}),
        ),
        (
            "?adSlotType=legacy_1x1&metric=paid".into(),
            "",
            json!({"all": 1.0}),
        ),
        (
            "/for-publisher?segmentBy=hostname&country=BG&country=US".into(),
            "publisher",
            json!({"": 1.0, "news.example": 2.0}),
        ),
        (
            "/for-publisher?segmentBy=advertiser".into(),
            "publisher",
            json!({OTHER: 1.0, CREATOR.to_lowercase(): 2.0}),
        ),
        (
            format!("/for-publisher?publisher={ADMIN}"),
            "publisher",
            json!({}),
        ),
        (
            "/for-advertiser?segmentBy=publisher".into(),
            "creator",
            json!({PUBLISHER: 2.0, ADMIN: 1.0}),
        ),
        (
            format!("/for-advertiser?campaignId={foreign}"),
            "creator",
            json!({}),
        ),
        (
            "/for-admin?segmentBy=osName".into(),
            "admin",
            json!({"Linux": 3.0, "Other": 1.0}),
        ),
        (
            format!("/for-admin?segmentBy=campaignId&advertiser={CREATOR}&hostname=blog.example"),
            "admin",
            json!({own: 1.0}),
        ),
    ] {
        assert_eq!(
            sums(&sentry, &format!("/v5/analytics{path}"), who),
            expected,
            "{path}"
        );
    }
    sentry
        .get("/v5/analytics?segmentBy=publisher")
        .by("admin")
        .expect(403);
    sentry
        .get("/v5/analytics?hostname=news.example")
        .expect(403);
    sentry
        .get("/v5/analytics/for-admin")
        .by("creator")
        .expect(401);
    let reached = |limit| {
        sentry
            .get(&format!("/v5/analytics?segmentBy=country&limit={limit}"))
            .ok()["limitReached"]
            .take()
    };
    assert_eq!([reached(1), reached(9)], [true, false]);
}

#[test]
fn advanced_reports_rank_names() {
    let (sentry, own, _) = with_traffic();
    let reports = |who| sentry.get("/analytics/advanced").by(who).ok();
    let of_publisher = json!({
        "reportPublisherToAdUnit": {"u": 2}, "reportPublisherToAdUnitPay": {"u": 1.0},
        "reportPublisherToAdSlot": {"top": 2}, "reportPublisherToAdSlotPay": {"top": 1.0}, "reportPublisherToAdSlotEpoch": {"top": 2},
        "reportPublisherToCountry": {"BG": 2, "US": 1}, "reportPublisherToCountryPay": {"BG": 1.0, "US": 3e-18},
        "reportPublisherToHostname": {"news.example": 2},
    });
    assert_eq!(
        reports("publisher"),
        json!({"publisherStats": of_publisher, "byChannelStats": {}})
    );
    let of_channel = json!({
        "reportChannelToAdUnit": {"u": 2},
        "reportChannelToHostname": {"news.example": 2, "blog.example": 1},
        "reportChannelToHostnamePay": {"news.example": 1.0, "blog.example": 0.5},
        "reportChannelToCountry": {"BG": 3}, "reportChannelToCountryPay": {"BG": 1.5},
    });
    assert_eq!(
        reports("creator")["byChannelStats"],
        json!({own: of_channel})
    );
}

#[test]
fn junk_past_the_cap_is_pooled_and_totals_stay_exact() {
    let mut sentry = Sentry::with_settings("analytics.max_placements = 5");
    let id = sentry.register(with(
        open(),
        json!({"adUnits": [{"ipfs": "u", "type": "legacy_1x1"}]}),
    ));
    let first_hour = now_ms() / 3_600_000;
    for round in 0..2 {
        let junk = |n| {
            with(
                impression(),
                json!({"adUnit": "u", "adSlot": format!("{round}-{n}"), "ref": format!("https://h{n}.example")}),
            )
        };
        sentry
            .submit(&id, (0..50).map(junk).collect::<Vec<_>>())
            .ok();
        sentry.crash_and_restart();
    }
    let hours = (now_ms() / 3_600_000 - first_hour + 1) as usize;
    let slots = sums(
        &sentry,
        "/v5/analytics/for-advertiser?segmentBy=adSlot",
        "creator",
    );
    let named = slots.as_object().unwrap().len() - 1;
    assert!((5..=5 * hours).contains(&named), "{slots}");
    assert_eq!(slots["(other)"], (100 - named) as f64);
    assert_eq!(
        sums(
            &sentry,
            "/v5/analytics/for-publisher?segmentBy=adUnit",
            "publisher"
        ),
        json!({"u": 100.0})
    );
}

#[test]
fn progress_tells_visitors_spend_from_the_creators_and_survives_a_kill() {
    let mut sentry = Sentry::start();
    let id = sentry.register(open());
    sentry.register(open());
    sentry.submit(&id, [impression(), click()]).ok();
    sentry
        .submit(&id, times(5, impression()))
        .by("creator")
        .ok();
    sentry.crash_and_restart();
    let counts = json!({"impressions": 6, "clicks": 1, "conversions": 0});
    assert_eq!(
        sentry.get("/progress").ok()["channels"],
        json!([{"id": id, "progress": {"spent": "25", "spentInBulk": "15", "counts": counts, "closed": false}}])
    );
}
