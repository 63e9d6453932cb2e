use crate::support::*;

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn the_real_ad_view_reports_to_both_sentries() {
    let (sentries, channel) = two_sentries(json!({}));
    let statuses = node(
        "adview.js",
        &json!({"channel": channel, "publisher": PUBLISHER}),
    )
    .succeeds();
    assert_eq!(
        json_lines(&statuses),
        [json!({"impression": [200, 200], "click": [200, 200], "again": [429, 429]})]
    );
    let id = channel["id"].as_str().unwrap();
    for sentry in sentries {
        assert_eq!(
            (sentry.paid(id, "IMPRESSION"), sentry.paid(id, "CLICK")),
            (3, 7)
        );
        let reports = sentry.get("/analytics/advanced").by("publisher").ok();
        assert_eq!(
            reports["publisherStats"]["reportPublisherToHostname"],
            json!({"127.0.0.2": 1})
        );
    }
}
