use super::validators::{ago, approved};
use super::*;
use crate::messages::{message, tell};

/// Starts two sentries with two live campaigns, and a market that watches them. The second campaign pays more for
/// Chrome.
fn running() -> ([Sentry; 2], [Value; 2], Market) {
    let (sentries, cheap) =
        two_sentries(json!({"adUnits": [unit("cheap")], "targetingRules": [set_price("11")]}));
    let is_chrome = json!({"eq": [{"get": "userAgentBrowserFamily"}, "Chrome"]});
    let by_site =
        json!({"if": [{"eq": [{"get": "adSlot.hostname"}, "news.example"]}, set_price("29")]});
    let rules = json!([{"if": [is_chrome, set_price("17")]}, by_site]);
    let best = on_both(
        &sentries,
        json!({"adUnits": [unit("best")], "targetingRules": rules}),
    );
    let market = Market::watching(&sentries.each_ref().map(|sentry| sentry.url.as_str()), "");
    market.once(&best, "Initializing");

    let heartbeat = with(message("Heartbeat", 'a'), json!({"timestamp": ago(0)}));
    let state = approved(&best, OTHER, 5);
    for sentry in &sentries {
        for (who, own) in [("leader", "newState"), ("follower", "approveState")] {
            tell(
                sentry,
                &text(&cheap["id"]),
                who,
                std::slice::from_ref(&heartbeat),
            )
            .ok();
            tell(
                sentry,
                &text(&best["id"]),
                who,
                &[heartbeat.clone(), state[own]["msg"].clone()],
            )
            .ok();
        }
    }
    market.once(&cheap, "Ready");
    market.once(&best, "Active");
    (sentries, [cheap, best], market)
}

#[test]
fn the_market_follows_real_sentries() {
    let (sentries, [cheap, _], market) = running();
    let update = json!({"type": "UPDATE_TARGETING", "targetingRules": [set_price("13")]});
    sentries.iter().for_each(|sentry| {
        _ = sentry
            .submit(&text(&cheap["id"]), [update.clone()])
            .by("creator")
            .ok()
    });
    let path = format!("/units-for-slot/{}", market.slot("publisher", json!({})));
    until("the new price", || {
        market
            .get(&path)
            .expect(200)
            .text
            .contains(r#""price":"13""#)
    });
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn the_real_ad_view_shows_the_best_unit_and_both_sentries_pay_the_quoted_price() {
    let (sentries, [cheap, best], market) = running();
    let web = &market.web;
    web.name_in_dns("news.example", &[PUBLISHER]);
    web.serve(
        "news.example/.well-known/adex.txt",
        200,
        &web::proof(PUBLISHER),
    );
    let slot = market.slot_on("publisher", "news.example");
    let standing = market
        .post(
            "/slots/verify-website",
            &json!({"websiteUrl": web.url("news.example")}),
        )
        .by("publisher");
    assert_eq!(standing.ok()["proofs"], json!(["dns", "file"]));

    for (path, name) in [("", "index.html"), ("main.js", "main.js")] {
        let file = project_file(&format!(
            "tests/interop/node_modules/adex-adview-manager/dist.browser/{name}"
        ));
        web.serve(
            &format!("ads.news.example/{path}"),
            200,
            &std::fs::read_to_string(file).unwrap(),
        );
    }
    let options = json!({"marketURL": market.url, "marketSlot": slot, "publisherAddr": PUBLISHER, "width": 300, "height": 250});
    let fragment: String =
        form_urlencoded::byte_serialize(json!({"options": options}).to_string().as_bytes())
            .collect();
    let frame = format!(
        r#"<iframe src="{}/#{fragment}" width="300" height="250"></iframe>"#,
        web.url("ads.news.example")
    );
    web.serve("news.example/", 200, &format!("<!DOCTYPE html>{frame}"));

    let given = json!({"page": web.url("news.example"), "sentries": sentries.each_ref().map(|sentry| &sentry.url)});
    let seen = json_lines(&node("market.js", &given).succeeds());
    assert_eq!(
        seen,
        [json!({"quoted": {"cheap": "11", "best": "17"}, "shown": "best", "statuses": [200, 200]})]
    );
    for sentry in &sentries {
        let payouts = |channel: &Value| {
            let log = sentry.log(&text(&channel["id"]));
            Vec::from_iter(
                rows(&log, "IMPRESSION", "eventPayouts")
                    .map(|(earner, paid)| (earner.clone(), paid)),
            )
        };
        assert_eq!(
            [&cheap, &best].map(payouts),
            [vec![], vec![(PUBLISHER.to_owned(), 17)]]
        );
    }
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_pasted_tag_earns_exactly_what_the_creator_offered() {
    let sentries = validators(|role| worker_settings(role) + "worker.interval_ms = 100");
    let urls = sentries.each_ref().map(|sentry| sentry.url.as_str());
    let market = Market::watching(&urls, "");
    let banner = project_file("config/banner.png");
    let new = [
        "channel", "new", "--title", "Spring", "--budget", "500", "--cpm", "2.50", "--cpc", "0.10",
        "--days", "30",
    ];
    sentries[0]
        .command(&new)
        .args([
            "--url",
            urls[0],
            "--url",
            urls[1],
            "--token",
            "creator",
            "--market",
            &market.url,
        ])
        .args(["--ad", &banner, "--link", "https://shop.example/it's"])
        .succeeds();

    let site = market.web.url("news.example");
    let slot = |words: &[&str]| {
        market
            .command(&["slot"])
            .args(words)
            .args(["--market", &market.url, "--token", "publisher"])
            .succeeds()
    };
    let printed = slot(&["new", "--site", &site, "--size", "300x250"]);
    let line = |start: &str| {
        printed
            .lines()
            .map(str::trim)
            .find(|line| line.starts_with(start))
            .unwrap()
    };
    assert!(slot(&["show", "--slot", line("Qm")]).contains("news.example is not proven"));
    market.web.serve(
        "news.example/.well-known/adex.txt",
        200,
        line("adex-publisher="),
    );
    assert!(slot(&["show", "--slot", line("Qm")]).contains("news.example is proven to be yours"));
    market.web.serve(
        "news.example/",
        200,
        &format!("<!DOCTYPE html><p>News</p>{}", line("<div")),
    );

    let seen = json_lines(&node("tag.js", &json!({"page": site, "sentries": urls})).succeeds());
    let again = "this visitor has seen a campaign lately";
    assert_eq!(
        seen,
        [
            json!({"impression": [200, 200], "click": [200, 200], "size": [300, 250], "link": "https://shop.example/it%27s", "again": again})
        ]
    );
    for sentry in &sentries {
        until("the payout", || {
            sentry
                .command(&["payouts"])
                .succeeds()
                .to_lowercase()
                .contains(&format!("{PUBLISHER}  0.1025  "))
        });
    }
}
