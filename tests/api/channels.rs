use reqwest::Method;

use crate::support::*;

#[test]
fn a_channel_is_served_as_it_was_sent_even_after_a_restart() {
    let mut sentry = Sentry::start();
    let sent = channel(json!({"title": "Кампания ✓", "z": 1, "a": "ODD"})).to_string();
    let sent = sent.replace(
        r#""ODD""#,
        r#"[1.50,123456789012345678901234567890,"cut \ud83d"]"#,
    );
    sentry
        .request(Method::POST, "/channel")
        .body(&*sent)
        .by("creator")
        .ok();
    sentry.crash_and_restart();
    let served = sentry
        .get(&format!("/channel/{}/status", &sent[7..73]))
        .expect(200)
        .text;
    assert_eq!(
        served,
        format!(
            r#"{{"channel":{},"exhausted":[]}}}}"#,
            &sent[..sent.len() - 1]
        )
    );
    sentry
        .request(Method::POST, "/channel")
        .body(sent)
        .by("creator")
        .refused(409, "channel already exists");
}

#[test]
fn the_version_wrapper_is_unwrapped() {
    let sentry = Sentry::start();
    let plain = channel(json!({}));
    let wrapped = |version| {
        with(
            plain.clone(),
            json!({"spec": {"version": version, "body": plain["spec"]}}),
        )
    };
    sentry
        .post("/channel/validate", &wrapped("2.0.0"))
        .names_field("spec.version");
    let id = sentry.add(&wrapped("1.2.0-beta"));
    assert_eq!(
        sentry.get(&format!("/channel/{id}/status")).ok()["channel"]["spec"],
        plain["spec"]
    );
}

#[test]
fn a_wrong_shape_names_its_field() {
    let sentry = Sentry::start();
    let check = |body: Value, path| sentry.post("/channel/validate", &body).names_field(path);
    for (fields, path) in [
        (json!({"id": "a/b"}), "id"),
        (json!({"creator": "0x1"}), "creator"),
        (json!({"depositAmount": 10}), "depositAmount"),
        (json!({"depositAmount": "9".repeat(78)}), "depositAmount"),
        (json!({"validUntil": 1.5}), "validUntil"),
        (json!({"spec": null}), "spec"),
        (json!({"exhausted": []}), "exhausted"),
    ] {
        check(with(channel(json!({})), fields), path);
    }
    let ftp = json!({"id": LEADER, "url": "ftp://127.0.0.1", "fee": "0"});
    for (fields, path) in [
        (json!({"validators": []}), "spec.validators"),
        (json!({"validators": [ftp, ftp]}), "spec.validators.0.url"),
        (
            json!({"withdrawPeriodStart": null}),
            "spec.withdrawPeriodStart",
        ),
        (
            json!({"pricingBounds": {"CLICK": {"min": "2", "max": "1"}}}),
            "spec.pricingBounds.CLICK",
        ),
        (
            json!({"pricingBounds": {"CLOSE": {"min": "1", "max": "1"}}}),
            "spec.pricingBounds.CLOSE",
        ),
        (
            json!({"pricingBounds": {"view": {"min": "1", "max": "1"}}}),
            "spec.pricingBounds.view",
        ),
        (json!({"adUnits": ["a"]}), "spec.adUnits.0"),
        (json!({"targetingRules": {}}), "spec.targetingRules"),
        (
            allow(json!([limit("retina", 1)])),
            "spec.eventSubmission.allow.0.rateLimit.type",
        ),
        (
            allow(json!([limit("ip", 366 * DAY_MS + 1)])),
            "spec.eventSubmission.allow.0.rateLimit.timeframe",
        ),
        (
            allow(json!([{"ratelimit": {}}])),
            "spec.eventSubmission.allow.0.ratelimit",
        ),
        (
            allow(json!([{"uids": [null, "me"]}])),
            "spec.eventSubmission.allow.0.uids.1",
        ),
    ] {
        check(channel(fields), path);
    }
}

#[test]
fn the_checks_run_in_the_order_of_the_contract() {
    let sentry = Sentry::with_settings(&format!(
        "channels.validators = ['{FOLLOWER}']\nchannels.assets = ['{OTHER}']\n\
         channels.minimum_deposit = 10\nchannels.minimum_fee = '2'"
    ));
    let validator = json!({"id": OTHER, "url": "http://127.0.0.1:1", "fee": "0"});
    let spec = json!({"validators": [validator, validator], "withdrawPeriodStart": now_ms() + 99 * DAY_MS, "title": "a".repeat(35_000)});
    let mut body = with(
        channel(spec),
        json!({"validUntil": 1, "creator": OTHER, "depositAmount": "9"}),
    );
    let in_days = |days| json!((now_ms() + days * DAY_MS) / 1000);
    for (message, place, mended) in [
        (
            "channel is not validated by us",
            "/spec/validators/1/id",
            json!(LEADER.to_lowercase()),
        ),
        ("channel.validUntil has passed", "/validUntil", in_days(366)),
        (
            "channel.validUntil should not be greater than one year",
            "/validUntil",
            in_days(9),
        ),
        (
            "channel withdrawPeriodStart is invalid",
            "/spec/withdrawPeriodStart",
            json!(1),
        ),
        (
            "validators are not in the whitelist",
            "/spec/validators/0/id",
            json!(FOLLOWER),
        ),
        (
            "channel.creator is not whitelisted",
            "/creator",
            json!(CREATOR),
        ),
        (
            "channel.depositAsset is not whitelisted",
            "/depositAsset",
            json!(OTHER),
        ),
        (
            "spec byte size exceeds allowed 35000 bytes size limit",
            "/spec/title",
            json!(""),
        ),
        (
            "channel.depositAmount is less than MINIMAL_DEPOSIT",
            "/depositAmount",
            json!("10"),
        ),
        (
            "channel validator fee is less than MINIMAL_FEE",
            "/spec/validators/1/fee",
            json!("11"),
        ),
        (
            "total fees <= deposit: fee constraint violated",
            "/spec/validators/1/fee",
            json!("10"),
        ),
    ] {
        sentry
            .post("/channel/validate", &body)
            .refused(400, message);
        *body.pointer_mut(place).unwrap() = mended;
    }
    sentry.post("/channel/validate", &body).ok();
    sentry
        .get(&format!("/channel/{}/status", body["id"].as_str().unwrap()))
        .expect(404);
}

#[test]
fn registering_takes_an_admin_or_a_listed_creator() {
    let sentry = Sentry::start();
    let unlisted = with(channel(json!({})), json!({"creator": OTHER}));
    sentry.post("/channel", &unlisted).expect(401);
    sentry.post("/channel", &unlisted).by("other").expect(403);
    sentry.post("/channel", &unlisted).by("creator").expect(403);
    sentry.post("/channel", &unlisted).by("admin").ok();
    let empty = with(channel(json!({})), json!({"depositAmount": "0"}));
    sentry
        .post("/channel", &empty)
        .by("creator")
        .refused_for(400, "invalid_channel");
}

#[test]
fn the_list_pages_in_a_stable_order() {
    let sentry = Sentry::start();
    let ids: Vec<String> = (0..513).map(|_| sentry.register(json!({}))).collect();
    let page = |query: &str| sentry.get(&format!("/channel/list?{query}")).ok();
    let pages = [
        page(""),
        page(&format!("page=1&validator={}", FOLLOWER.to_lowercase())),
    ];
    let listed: Vec<_> = pages
        .iter()
        .flat_map(|page| page["channels"].as_array().unwrap())
        .map(|one| &one["id"])
        .collect();
    assert_eq!(json!(listed), json!(ids));
    assert_eq!(
        with(pages[1].clone(), json!({"channels": null})),
        json!({"page": 1, "total": 2, "totalPages": 2})
    );
    for query in [
        format!("validator={OTHER}"),
        format!("validUntil={}", now_ms()),
        "page=2".into(),
    ] {
        assert_eq!(page(&query)["channels"], json!([]));
    }
    sentry.get("/channel/list?page=-1").names_field("page");
}

#[test]
fn another_spelling_of_this_validator_is_warned_of() {
    let sentry = Sentry::start();
    let mut body = channel(json!({}));
    assert_eq!(
        sentry.post("/channel/validate", &body).ok(),
        json!({"success": true})
    );
    body["spec"]["validators"][0]["id"] = json!(LEADER.to_lowercase());
    let reply = sentry.post("/channel", &body).by("creator").ok();
    assert!(
        reply["warnings"][0]
            .as_str()
            .unwrap()
            .contains("AdEx worker")
    );
    assert!(sentry.process().output().contains("AdEx worker"));
}
