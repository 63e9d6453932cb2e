use sha2::{Digest, Sha256};

use crate::support::*;

pub fn work(bits: u32) -> Value {
    json!({"rateLimit": {"type": "pow", "difficulty": bits}})
}

/// Fetches a challenge for this address, and returns a proof of work whose hash has exactly `bits` leading zero bits.
pub fn solve(sentry: &Sentry, id: &str, address: &str, bits: u32) -> Value {
    let challenge = sentry
        .get(&format!("/channel/{id}/challenge"))
        .from(address)
        .ok()["challenge"]
        .take();
    let zero_bits = |nonce: &u32| {
        let hash = Sha256::digest(format!("{}:{nonce}", challenge.as_str().unwrap()));
        u32::from_be_bytes(hash[..4].try_into().unwrap()).leading_zeros()
    };
    json!({"challenge": challenge, "nonce": (0..).find(|nonce| zero_bits(nonce) == bits).unwrap().to_string()})
}

pub fn send(sentry: &Sentry, id: &str, address: &str, proofs: Value) -> Request {
    sentry
        .post(
            &format!("/channel/{id}/events"),
            &with(json!({"events": [click()]}), proofs),
        )
        .from(address)
}

#[test]
fn a_proof_of_work_is_bound_to_its_channel_and_client_and_works_once() {
    let mut sentry = Sentry::start();
    let id = sentry.register(allow(json!([work(7)])));
    let second = sentry.register(allow(json!([work(7)])));
    let task = sentry.get(&format!("/channel/{id}/challenge")).expect(200);
    assert_eq!(
        (&task.json()["difficulty"], task.header("cache-control")),
        (&json!(7), "no-store")
    );
    let proof = json!({"proof": solve(&sentry, &id, "192.0.2.1", 7)});
    send(&sentry, &id, "192.0.2.1", json!({})).refused_for(403, "proof_required");
    sentry.submit(&id, times(2, click())).expect(429);
    for (id, address, proof) in [
        (&id, "192.0.2.2", proof.clone()),
        (&second, "192.0.2.1", proof.clone()),
        (
            &id,
            "192.0.2.1",
            json!({"proof": solve(&sentry, &id, "192.0.2.1", 6)}),
        ),
        (&id, "192.0.2.1", json!({"proof": 5})),
    ] {
        send(&sentry, id, address, proof).refused_for(403, "proof_invalid");
    }
    sentry.crash_and_restart();
    in_parallel(8, |_| send(&sentry, &id, "192.0.2.1", proof.clone()).send());
    sentry.crash_and_restart();
    send(&sentry, &id, "192.0.2.1", proof).refused_for(403, "proof_invalid");
    assert_eq!(sentry.paid(&id, "CLICK"), 7);
}

#[test]
fn a_proof_combines_with_a_limit_and_a_429_does_not_spend_it() {
    let sentry = Sentry::start();
    let id = sentry.register(allow(json!([work(1), limit("ip", 600_000)])));
    let [first, second] = [(); 2].map(|()| json!({"proof": solve(&sentry, &id, "192.0.2.1", 1)}));
    send(&sentry, &id, "192.0.2.1", first).ok();
    send(&sentry, &id, "192.0.2.1", second.clone()).expect(429);
    send(
        &sentry,
        &id,
        "192.0.2.1",
        with(second, json!({"events": [impression()]})),
    )
    .ok();
}

#[test]
fn a_captcha_is_checked_at_the_provider_which_is_never_a_free_pass() {
    let for_clicks = |rule| with(rule, json!({"evTypes": ["CLICK"]}));
    let spec = allow(json!([
        for_clicks(json!({"rateLimit": {"type": "captcha"}})),
        for_clicks(limit("ip", 600_000)),
        {}
    ]));
    Sentry::start()
        .post("/channel/validate", &channel(spec.clone()))
        .names_field("spec.eventSubmission.allow.0.rateLimit.type");
    let provider = Mock::start();
    let sentry = Sentry::with_settings(&format!(
        "captcha = {{ verify_url = '{}', secret = 's&1', timeout_ms = 3000 }}",
        provider.url
    ));
    let id = sentry.register(spec);
    sentry.submit(&id, [impression()]).ok();
    send(&sentry, &id, "192.0.2.1", json!({})).refused_for(403, "proof_required");
    let with_token = || send(&sentry, &id, "192.0.2.1", json!({"captcha": "a&secret=b"}));
    with_token().expect(503);
    for (status, answer, expected) in [
        (500, json!({"success": true}), 503),
        (200, json!({"success": "true"}), 503),
        (
            200,
            json!({"success": false, "error-codes": ["invalid-input-secret"]}),
            503,
        ),
        (200, json!({"success": false}), 403),
        (200, json!({"success": true}), 200),
        (200, json!({"success": true}), 429),
    ] {
        provider.answer(status, answer);
        with_token().expect(expected);
    }
    let asked = provider.asked();
    assert_eq!(
        (asked.len(), &*asked[0].body),
        (6, "secret=s%261&response=a%26secret%3Db&remoteip=192.0.2.1")
    );
    assert_eq!(sentry.paid(&id, "CLICK"), 7);
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn the_script_solves_challenges_in_a_worker_and_its_click_outlives_the_page() {
    let (sentries, channel) = two_sentries(allow(json!([work(14), limit("ip", 600_000)])));
    let seen = node(
        "reporter.js",
        &json!({"channel": channel, "publisher": PUBLISHER}),
    )
    .succeeds();
    assert_eq!(
        json_lines(&seen),
        [json!({"first": [200, 200], "again": ["rate_limited", "rate_limited"], "workers": 6})]
    );
    for sentry in sentries {
        let id = channel["id"].as_str().unwrap();
        until("the click", || sentry.paid(id, "CLICK") == 7);
        assert_eq!(sentry.paid(id, "IMPRESSION"), 3);
    }
}

#[test]
fn prices_see_the_spend_of_requests_that_waited_for_their_captchas_together() {
    const VISITORS: usize = 8;
    let provider = Mock::start();
    // The provider answers no captcha until every request has been priced and is waiting for it.
    let all_quoted = std::sync::Barrier::new(VISITORS);
    provider.answer_with(move |_| {
        all_quoted.wait();
        Some((200, json!({"success": true}).to_string()))
    });
    let sentry = Sentry::with_settings(&format!(
        "captcha = {{ verify_url = '{}', secret = 's', timeout_ms = 60000 }}\n\
         channels.spend_variables = true",
        provider.url
    ));
    let rules = allow(json!([{"rateLimit": {"type": "captcha"}}, limit("ip", 600_000)]));
    let cap = json!([{"onlyShowIf": {"lt": [{"get": "campaignTotalSpent"}, 14]}}]);
    let id = sentry.register(with(rules, json!({"targetingRules": cap})));
    let mut statuses = in_parallel(VISITORS, |host| {
        let address = format!("192.0.2.{host}");
        send(&sentry, &id, &address, json!({"captcha": "a"}))
            .send()
            .status
    });
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 200, 469, 469, 469, 469, 469, 469]);
    assert_eq!(sentry.paid(&id, "CLICK"), 14);
    let metrics = sentry.get("/metrics").by("admin").expect(200).text;
    assert!(metrics.contains("tollgate_live_windows 2\n"), "{metrics}");
}

/// Starts a sentry with these captcha settings, and sends it one request for each of the provider's `answers`. Returns
/// the statuses of its replies, with the sentry and the provider.
fn judge_captchas(settings: &str, answers: &[(u16, Value)]) -> (Vec<u16>, Sentry, Mock) {
    let provider = Mock::start();
    let sentry = Sentry::with_settings(&format!(
        "captcha = {{ verify_url = '{}', secret = 's' {settings} }}",
        provider.url
    ));
    let id = sentry.register(allow(json!([{"rateLimit": {"type": "captcha"}}])));
    let statuses = answers.iter().map(|(status, answer)| {
        provider.answer(*status, answer);
        send(&sentry, &id, "192.0.2.1", json!({"captcha": "a"}))
            .send()
            .status
    });
    (statuses.collect(), sentry, provider)
}

#[test]
fn a_captcha_needs_its_score_its_site_and_its_action() {
    let good = json!({"success": true, "score": 0.5, "hostname": "News.example", "action": "ad"});
    let answers = [
        json!({}),
        json!({"score": 0.4}),
        json!({"hostname": "other.example"}),
        json!({"hostname": null}),
        json!({"action": "login"}),
        json!({"score": "high"}),
    ];
    let (statuses, _, provider) = judge_captchas(
        ", min_score = 0.5, hostnames = ['news.example'], action = 'ad', site_key = 'k'",
        &answers.map(|change| (200, with(good.clone(), change))),
    );
    assert_eq!(statuses, [200, 403, 403, 403, 403, 503]);
    assert!(provider.asked()[0].body.ends_with("&sitekey=k"));
}

#[test]
fn a_success_with_an_error_code_is_an_outage_and_codes_and_unchecked_scores_are_logged() {
    let answers = [
        (
            200,
            json!({"success": true, "error-codes": ["Over free quota."]}),
        ),
        (
            400,
            json!({"success": false, "error-codes": ["bad-request"]}),
        ),
        (
            200,
            json!({"success": false, "error-codes": ["timeout-or-duplicate"]}),
        ),
        (
            200,
            json!({"success": true, "error-codes": [], "score": 0.1}),
        ),
    ];
    let (statuses, sentry, _) = judge_captchas("", &answers);
    assert_eq!(statuses, [503, 503, 403, 200]);
    for words in [
        "Over free quota.",
        "bad-request",
        "timeout-or-duplicate",
        "captcha.min_score",
    ] {
        until(words, || sentry.process().output().contains(words));
    }
}
