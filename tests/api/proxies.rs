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
