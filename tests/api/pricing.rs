use crate::support::*;

fn update(rules: Value) -> Value {
    json!({"type": "UPDATE_TARGETING", "targetingRules": rules})
}

#[test]
fn rules_see_the_headers_and_the_event() {
    let sentry = Sentry::start();
    let add_if = |name, value, amount| json!({"if": [{"eq": [{"get": name}, value]}, {"set": ["price.IMPRESSION", {"add": [{"get": "price.IMPRESSION"}, amount]}]}]});
    let rules = [
        add_if("country", "BG", 1),
        add_if("userAgentOS", "Android", 2),
        add_if("adSlotType", "legacy_1x1", 4),
    ];
    let id = sentry.register(with(
        open(),
        json!({"targetingRules": rules, "adUnits": [{"ipfs": "u", "type": "legacy_1x1"}]}),
    ));
    let events = [with(impression(), json!({"adUnit": "u"})), impression()];
    sentry
        .submit(&id, events)
        .header("cf-ipcountry", "BG")
        .header("user-agent", "Mozilla/5.0 (Android 14)")
        .ok();
    assert_eq!(sentry.paid(&id, "IMPRESSION"), 10 + 6);
}

#[test]
fn new_rules_apply_from_the_next_request_and_survive_a_restart() {
    let mut sentry = Sentry::start();
    let id = sentry.register(with(
        open(),
        json!({"targetingRules": [{"set": ["price.IMPRESSION", {"bn": "5"}]}]}),
    ));
    let clicks_only = json!([{"onlyShowIf": {"eq": [{"get": "eventType"}, "CLICK"]}}]);
    sentry
        .submit(&id, [update(clicks_only.clone())])
        .by("leader")
        .expect(403);
    sentry
        .submit(
            &id,
            [update(json!([])), update(clicks_only.clone()), impression()],
        )
        .by("creator")
        .ok();
    for _ in 0..2 {
        sentry.submit(&id, [impression()]).expect(469);
        assert_eq!(
            sentry.submit(&id, [click(), impression()]).ok()["skipped"],
            json!([{"index": 1, "reason": "targeting"}])
        );
        assert_eq!(
            sentry.get(&format!("/channel/{id}/status")).ok()["channel"]["targetingRules"],
            clicks_only
        );
        sentry.crash_and_restart();
    }
    sentry.submit(&id, [update(json!([]))]).by("creator").ok();
    sentry.submit(&id, [impression()]).ok();
    assert_eq!(sentry.paid(&id, "IMPRESSION"), 5 + 3);
}

#[test]
fn spend_variables_are_undefined_until_they_are_turned_on() {
    let mut sentry = Sentry::start();
    let below = |name, most| json!({"onlyShowIf": {"lt": [{"get": name}, most]}});
    let rules = [
        below("publisherEarnedFromCampaign", 18),
        below("campaignTotalSpent", 60),
    ];
    let id = sentry.register(with(open(), json!({"targetingRules": rules})));
    let paying = |publisher| with(impression(), json!({"publisher": publisher}));
    assert_eq!(
        sentry.submit(&id, times(7, paying(OTHER))).ok()["accepted"],
        7
    );
    sentry.log(&id);
    sentry.submit(&id, times(2, impression())).ok();

    sentry.configure("channels.spend_variables = true");
    sentry.crash_and_restart();
    sentry.submit(&id, [paying(OTHER)]).expect(469);
    assert_eq!(
        sentry.submit(&id, times(9, impression())).ok()["accepted"],
        4
    );
    in_parallel(12, |_| sentry.submit(&id, [paying(ADMIN)]).send());
    assert_eq!(sentry.paid(&id, "IMPRESSION"), 21 + 18 + 18);
    assert_eq!(
        sentry.submit(&id, times(3, paying(LEADER))).ok()["accepted"],
        1
    );
}
