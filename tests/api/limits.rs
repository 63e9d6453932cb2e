use crate::support::*;

const TOO_MANY: &str = "rateLimit: too many requests";
const ONLY_ONE: &str = "rateLimit: only allows 1 event";

#[test]
fn by_default_an_address_has_one_window_per_channel_and_type() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    let second = sentry.register(json!({}));
    sentry.submit(&id, [impression()]).from("192.0.2.1").ok();
    let again = sentry
        .submit(&id, [with(impression(), json!({"adUnit": "b"}))])
        .from("192.0.2.1")
        .expect(429);
    assert_eq!(
        (&again.json()["message"], &again.json()["reason"]),
        (&json!(TOO_MANY), &json!("rate_limited"))
    );
    assert!((7_000..=7_200).contains(&again.header("retry-after").parse().unwrap()));
    sentry.submit(&id, [click()]).from("192.0.2.1").ok();
    sentry.submit(&id, [impression()]).from("192.0.2.2").ok();
    sentry
        .submit(&second, [impression()])
        .from("192.0.2.1")
        .ok();
    sentry
        .submit(&id, times(2, impression()))
        .from("192.0.2.3")
        .refused(429, ONLY_ONE);
    sentry
        .submit(&id, times(5, impression()))
        .from("192.0.2.1")
        .by("creator")
        .ok();
    assert_eq!(sentry.impressions(&id), 7);
}

#[test]
fn the_first_matching_rule_decides_for_each_type() {
    let sentry = Sentry::start();
    let limited_publisher = with(
        limit("ip", 60_000),
        json!({"uids": [PUBLISHER.replace('a', "A")]}),
    );
    let id = sentry.register(allow(
        json!([{"evTypes": ["CLICK"]}, limited_publisher, {"uids": [PUBLISHER, null]}]),
    ));
    sentry.submit(&id, times(2, click())).by("publisher").ok();
    sentry
        .submit(&id, [click(), impression()])
        .by("publisher")
        .refused(429, ONLY_ONE);
    sentry.submit(&id, times(2, impression())).ok();
    sentry
        .submit(&id, [click(), impression()])
        .by("other")
        .refused_for(403, "no_rule");
}

#[test]
fn rules_with_one_selector_are_taken_together_or_not_at_all() {
    let sentry = Sentry::start();
    let id = sentry.register(allow(
        json!([limit("ip", 600_000), {"uids": [OTHER]}, limit("sid", 600_000)]),
    ));
    let send = |event, who, address| sentry.submit(&id, [event]).by(who).from(address);
    send(impression(), "", "192.0.2.1").refused(429, "rateLimit: unauthenticated request");
    send(impression(), "publisher", "192.0.2.1").ok();
    send(click(), "publisher", "192.0.2.2").refused(429, TOO_MANY);
    send(impression(), "other", "192.0.2.1").refused(429, TOO_MANY);
    send(click(), "other", "192.0.2.2").ok();
}

#[test]
fn events_that_pay_nothing_take_only_half_of_the_places_and_the_log_warns() {
    let sentry = Sentry::with_settings("limits.max_earners = 10");
    let id = sentry.register(with(open(), json!({"pricingBounds": {}})));
    let send = |free: &[u8], paid: &[u8]| {
        let event = |base, number| with(base, json!({"publisher": format!("0x{number:040x}")}));
        let clicks = free.iter().map(|number| event(click(), number));
        let impressions = paid.iter().map(|number| event(impression(), number));
        sentry.submit(&id, Vec::from_iter(clicks.chain(impressions)))
    };
    let has_warned = |words| sentry.process().output().contains(words);
    send(&[1, 2, 3, 4, 5, 6], &[]).refused_for(403, "too_many_earners");
    send(&[1, 2, 3, 4, 5], &[]).ok();
    send(&[6], &[7]).refused_for(403, "too_many_earners");
    send(&[5, 6], &[6, 7]).ok();
    assert!(has_warned("5 of the 10 earners") && !has_warned("near its cap"));
    send(&[], &[8]).ok();
    assert!(has_warned(
        "8 of the 10 earners that limits.max_earners allows: it is near its cap"
    ));
    send(&[], &[9, 10]).ok();
    send(&[], &[11]).refused_for(403, "too_many_earners");
}

#[test]
fn a_request_that_records_nothing_uses_no_window() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    sentry.submit(&id, [json!({"type": "IMPRESSION"})]).ok();
    sentry
        .submit(&id, [with(impression(), json!({"publisher": "me"}))])
        .expect(469);
    sentry.submit(&id, [impression()]).ok();
}

#[test]
fn a_timeframe_of_zero_limits_only_the_size_of_a_request() {
    let sentry = Sentry::start();
    let id = sentry.register(allow(json!([limit("ip", 0)])));
    (0..3).for_each(|_| _ = sentry.submit(&id, [impression()]).ok());
    sentry
        .submit(&id, times(2, impression()))
        .refused(429, ONLY_ONE);
}

#[test]
fn a_race_for_a_window_admits_one() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    for host in 1..=10 {
        in_parallel(16, |_| {
            sentry
                .submit(&id, [impression()])
                .from(&format!("2001:db8:{host}::1"))
                .send()
        });
    }
    assert_eq!(sentry.impressions(&id), 10);
}

#[test]
fn forwarding_headers_count_only_from_a_trusted_peer() {
    let sentry = Sentry::with_settings("proxy.trusted = []");
    let id = sentry.register(json!({}));
    sentry
        .submit(&id, [impression()])
        .from("192.0.2.1")
        .header("cf-ipcountry", "XX")
        .ok();
    sentry
        .submit(&id, [impression()])
        .from("192.0.2.2")
        .expect(429);

    let sentry = Sentry::with_settings("proxy.ip_header = 'cf-connecting-ip'");
    let id = sentry.register(json!({}));
    let send = |address| {
        sentry
            .submit(&id, [impression()])
            .from("192.0.2.9")
            .header("cf-connecting-ip", address)
    };
    send("2001:db8::1").ok();
    send("2001:db8::2").expect(429);
    send("192.0.2.1").ok();
}

#[test]
fn when_the_windows_are_full_new_clients_wait_for_one_to_expire() {
    let sentry = Sentry::with_settings("limits.max_windows = 2");
    let long = sentry.register(json!({}));
    let short = sentry.register(allow(json!([limit("ip", 1)])));
    sentry.submit(&long, [impression()]).from("192.0.2.1").ok();
    sentry.submit(&short, [impression()]).from("192.0.2.1").ok();
    until("room", || {
        sentry
            .submit(&long, [impression()])
            .from("192.0.2.2")
            .send()
            .status
            == 200
    });
    sentry
        .submit(&long, [impression()])
        .from("192.0.2.3")
        .refused_for(503, "windows_full");
    sentry
        .submit(&long, [impression()])
        .from("192.0.2.1")
        .expect(429);
}

#[test]
fn the_ceiling_allows_a_burst_per_client_and_exempts_loopback() {
    let sentry = Sentry::with_settings("limits.requests_per_second = 1");
    (0..5).for_each(|_| _ = sentry.get("/healthz").from("192.0.2.1").ok());
    let over = eventually("the ceiling", || {
        Some(sentry.get("/healthz").from("192.0.2.1").send()).filter(|reply| reply.status == 429)
    });
    assert_eq!(
        (
            over.header("retry-after"),
            over.header("access-control-allow-origin")
        ),
        ("1", "*")
    );
    sentry.get("/healthz").from("192.0.2.2").ok();
    (0..20).for_each(|_| _ = sentry.get("/healthz").ok());
}

#[test]
fn a_channel_leaves_windows_for_the_others_and_gives_its_own_back_when_it_closes() {
    let mut sentry = Sentry::with_settings("limits.max_windows = 100");
    let greedy = sentry.register(allow(json!(times(100, limit("ip", 366 * DAY_MS)))));
    let other = sentry.register(json!({}));
    let send = |sentry: &Sentry, id: &str, host| {
        sentry
            .submit(id, [impression()])
            .from(&format!("192.0.2.{host}"))
    };
    // The channel's hundred identical limits take only one window for each address.
    for host in 1..=90 {
        send(&sentry, &greedy, host).ok();
    }
    // The limit lasts 366 days, but its window ends when the channel does, in 90 days.
    let wait: i64 = send(&sentry, &greedy, 1)
        .expect(429)
        .header("retry-after")
        .parse()
        .unwrap();
    assert!(wait <= 90 * 86_400 + 1);
    sentry.crash_and_restart();
    send(&sentry, &greedy, 91).refused_for(503, "windows_full");
    let series = format!(r#"largest_share_ratio{{limit="limits.max_windows",holder="{greedy}"}}"#);
    assert_eq!(sentry.metric(&series), Some(0.9));
    send(&sentry, &other, 1).ok();

    sentry.submit(&greedy, [close()]).by("creator").ok();
    until("the windows to go", || {
        sentry.metric("live_windows") == Some(1.0)
    });
    sentry.crash_and_restart();
    assert_eq!(sentry.metric("live_windows"), Some(1.0));
    send(&sentry, &other, 1).expect(429);
}

#[test]
fn earners_are_capped_across_a_restart_and_those_that_a_channel_has_are_still_paid() {
    let mut sentry = Sentry::with_settings("limits.max_earners = 3");
    let [id, other] = [(); 2].map(|()| sentry.register(open()));
    let send = |sentry: &Sentry, id: &str, publishers: &[u8]| {
        let click_for = |number| with(click(), json!({"publisher": format!("0x{number:040x}")}));
        sentry.submit(id, Vec::from_iter(publishers.iter().map(click_for)))
    };
    send(&sentry, &id, &[1, 2, 1]).ok();
    send(&sentry, &id, &[1, 3, 4]).refused_for(403, "too_many_earners");
    sentry.crash_and_restart();
    send(&sentry, &id, &[4, 4]).ok();
    assert!(
        send(&sentry, &id, &[3])
            .expect(403)
            .text
            .contains("limits.max_earners")
    );
    send(&sentry, &id, &[1, 2, 4]).ok();
    send(&sentry, &other, &[3]).ok();
    assert_eq!(sentry.paid(&id, "CLICK"), 7 * 8);
    let series = format!(r#"largest_share_ratio{{limit="limits.max_earners",holder="{id}"}}"#);
    assert_eq!(sentry.metric(&series), Some(1.0));
}

#[test]
fn a_request_that_records_nothing_leaves_a_receipt_only_for_a_bulk_sender() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    let send = |who, event: &Value| {
        let request = sentry.submit(&id, [event.clone()]).by(who);
        request.header("idempotency-key", "a")
    };
    for who in ["other", "creator"] {
        send(who, &json!({"type": "CLICK"})).ok();
    }
    send("other", &click()).ok();
    send("creator", &click()).expect(422);
}
