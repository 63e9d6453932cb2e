use crate::support::*;

#[test]
fn each_kind_of_header_tells_visitors_apart() {
    for (header, values) in [
        (
            "forwarded",
            [
                "for=192.0.2.1;proto=https",
                "for=\"[2001:db8::1]:80\"",
                "for=192.0.2.7, for=192.0.2.1",
            ],
        ),
        (
            "cloudfront-viewer-address",
            [
                "2001:db8:1:1:a:b:c:d:46532",
                "2001:db8:2::1:443",
                "2001:db8:1:1::2:80",
            ],
        ),
        (
            "x-forwarded-for",
            ["64:ff9b::192.0.2.1", "64:ff9b::192.0.2.2", "192.0.2.1"],
        ),
    ] {
        let sentry = Sentry::with_settings(&format!("proxy.ip_header = '{header}'"));
        let id = sentry.register(json!({}));
        let statuses = values.map(|value| {
            sentry
                .submit(&id, [impression()])
                .header(header, value)
                .send()
                .status
        });
        assert_eq!(statuses, [200, 200, 429], "{header}");
        assert_eq!(sentry.metric("unreadable_proxy_headers_total"), Some(0.0));
    }
}

#[test]
fn a_header_that_names_no_client_is_counted_and_warned_of() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    sentry
        .submit(&id, [impression()])
        .header("forwarded", "for=192.0.2.1")
        .ok();
    sentry.submit(&id, [impression()]).from("unknown").ok();
    sentry.submit(&id, [impression()]).ok();
    sentry.get("/readyz").ok();
    assert_eq!(sentry.metric("unreadable_proxy_headers_total"), Some(3.0));
    let log = sentry.process().output();
    assert_eq!(log.matches("proxy.ip_header").count(), 1, "{log}");
    assert!(log.contains("though forwarded is there") && !log.contains("192.0.2.1"));
}

#[test]
fn a_proxy_that_appends_its_own_address_is_warned_of() {
    for (appended, warnings) in [(", 203.0.113.200", 1), ("", 0)] {
        let sentry = Sentry::start();
        let id = sentry.register(open());
        for host in 1..=40 {
            let visitor = format!("198.51.100.{host}");
            let event = sentry
                .submit(&id, [impression()])
                .header("fly-client-ip", &visitor);
            event.from(&format!("{visitor}{appended}")).ok();
        }
        let log = sentry.process().output();
        assert_eq!(
            log.matches("fly-client-ip names many clients").count(),
            warnings,
            "{log}"
        );
        assert!(!log.contains("198.51.100."));
    }
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_beacon_counts_and_the_dashboard_works_under_a_prefix() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    let given = json!({"url": sentry.url, "id": id, "event": impression()});
    let seen = json_lines(&node("surroundings.js", &given).succeeds()).remove(0);
    let reached = ["/ads/ui", "/ads/ui", "/ads/ui/"];
    assert_eq!(
        seen,
        json!({"isolated": [true, "object"], "beacon": 200, "reached": reached})
    );
    assert_eq!(sentry.impressions(&id), 1);
}

#[test]
fn a_proxy_may_speak_http_2_in_clear_text() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    let builder = reqwest::blocking::Client::builder()
        .tls_certs_only([])
        .no_proxy();
    let client = builder.http2_prior_knowledge().build().unwrap();
    let post = client.post(format!("{}/channel/{id}/events", sentry.url));
    let reply = post
        .json(&json!({"events": [impression()]}))
        .send()
        .unwrap();
    assert_eq!(
        (reply.status().as_u16(), reply.version()),
        (200, reqwest::Version::HTTP_2)
    );
}

#[test]
fn while_it_drains_it_is_not_ready_and_still_takes_events() {
    let sentry = Sentry::with_settings("drain_ms = 600000");
    let id = sentry.register(open());
    sentry.process().signal(rustix::process::Signal::TERM);
    until("the drain", || sentry.get("/readyz").send().status == 503);
    sentry.submit(&id, [impression()]).ok();
    Sentry::with_settings("drain_ms = 50").stop();
}

#[test]
fn the_variables_of_a_kubernetes_service_are_not_settings() {
    let sentry = Sentry::stopped("");
    let check = || sentry.command(&["config", "check"]);
    for service in ["TOLLGATE", "TOLLGATE_MARKET", "TOLLGATE_CLUSTER"] {
        let links = [
            ("SERVICE_HOST", "127.0.0.1"),
            ("SERVICE_PORT", "80"),
            ("SERVICE_PORT_HTTP", "80"),
            ("PORT", "tcp://127.0.0.1:80"),
            ("PORT_80_TCP", "tcp://127.0.0.1:80"),
            ("PORT_80_TCP_PROTO", "tcp"),
            ("PORT_80_TCP_PORT", "80"),
            ("PORT_80_TCP_ADDR", "127.0.0.1"),
        ];
        check()
            .envs(links.map(|(name, value)| (format!("{service}_{name}"), value)))
            .succeeds();
    }
    check()
        .env("TOLLGATE_MARKET_PORT", "80")
        .fails_with("is not a setting");
}
