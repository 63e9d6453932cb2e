//! Plans, through an open network's market.

use super::validators::Pair;
use super::*;

/// Returns a sentry, a market that will not poll it again, and a campaign that the market has not seen.
fn unseen_campaign() -> (Sentry, Market, String) {
    let sentry = Sentry::start();
    let market = Market::watching(&[&sentry.url], "market.poll_interval_ms = 86400000");
    until("the first poll", || {
        market.get("/validators").ok()[0]["status"] == "active"
    });
    let id = sentry.register(json!({"adUnits": [unit("first")]}));
    (sentry, market, id)
}

#[test]
fn a_creator_changes_a_plan_at_once_and_nobody_else_does() {
    let (_sentry, mut market, id) = unseen_campaign();
    let path = format!("/campaigns/{id}/plan");
    let change =
        json!({"pace": "even", "dailyCap": "0.5", "keywords": ["Rust", "RUST", "web  dev"]});
    market.put(&path, &change).expect(401);
    market.put(&path, &change).by("other").expect(403);
    market.get(&path).by("other").expect(403);
    market
        .put("/campaigns/absent/plan", &change)
        .by("creator")
        .expect(404);
    market.put(&path, &change).by("creator").ok();
    market
        .put(&path, &json!({"pace": "asap", "dailyCap": "0"}))
        .by("creator")
        .names_field("dailyCap");
    market
        .put(&path, &json!({"categories": ["IAB7"]}))
        .by("admin")
        .ok();

    market.crash_and_restart();
    let plan = &market.get(&path).by("creator").ok()["plan"];
    assert_eq!(
        json!([
            plan["pace"],
            plan["dailyCap"],
            plan["keywords"],
            plan["categories"]["running"],
            plan["ads"][0]["id"]
        ]),
        json!([
            "even",
            "500000000000000000",
            ["rust", "web dev"],
            ["iab7"],
            "first"
        ])
    );
}

#[test]
fn an_ad_that_could_not_be_shown_as_given_is_refused() {
    let (_sentry, market, id) = unseen_campaign();
    let image = text(&market.upload(media::banner()).by("creator").ok()["ipfs"]);
    let (ads, link) = (format!("/campaigns/{id}/ads"), "https://shop.example/");
    for (ad, field) in [
        (json!({"image": image}), "link"),
        (json!({"link": link}), "image"),
        (json!({"link": link, "image": "QmAbsent"}), "image"),
        (json!({"link": "https://{host}/", "image": image}), "link"),
        (json!({"link": link, "image": image, "scale": 4}), "scale"),
        (json!({"link": link, "image": image, "weight": 0}), "weight"),
        (json!({"link": link, "headline": "Quinces"}), "body"),
        (
            json!({"link": link, "headline": "a".repeat(91), "body": "Ripe"}),
            "headline",
        ),
    ] {
        market.post(&ads, &ad).by("creator").names_field(field);
    }
    market
        .put(&format!("{ads}/FIRST"), &json!({"headline": "A"}))
        .by("creator")
        .names_field("headline");
    market
        .put(&format!("{ads}/second"), &json!({"on": false}))
        .by("creator")
        .expect(404);
    let add = || {
        market
            .post(&ads, &json!({"link": link, "image": image}))
            .by("creator")
    };
    in_parallel(7, |_| (0..7).for_each(|_| drop(add().ok())));
    add().refused(400, "a campaign may have at most 50 ads: remove one first");
}

#[test]
fn both_routes_offer_the_plans_ads_with_their_macros_and_only_the_tag_has_keywords() {
    let pair = Pair::start();
    let market = pair.market("");
    let image = text(&market.upload(media::banner()).by("creator").ok()["ipfs"]);
    let channel = pair.ready(json!({"adUnits": [unit(&image)]}));
    market.once(&channel, "Ready");
    let (id, slot) = (text(&channel["id"]), market.slot("publisher", json!({})));
    let links = |query: &str| {
        let get = |path: String| {
            market
                .get(&path)
                .header("accept-language", "de-AT,en;q=0.5")
                .ok()
        };
        let for_tag = each(
            &get(format!("/slots/{slot}/ads?host=localhost&{query}"))["ads"],
            |ad| json!([ad["unit"]["targetUrl"], ad["weight"]]),
        );
        let campaigns = &get(format!("/units-for-slot/{slot}"))["campaigns"];
        json!([
            for_tag,
            each(campaigns, |one| each(&one["unitsWithPrice"], |priced| {
                priced["unit"]["targetUrl"].clone()
            }))
        ])
    };
    let added = json!({"image": image, "weight": 30, "link": "https://shop.example/{language}?c={clickid}&s={slot}"});
    market
        .post(&format!("/campaigns/{id}/ads"), &added)
        .by("creator")
        .ok();
    let (plain, filled) = ("https://shop.example/", |click: &str| {
        format!("https://shop.example/de-AT?c={click}&s={slot}")
    });
    assert_eq!(
        links(""),
        json!([
            [[plain, 10], [filled("{clickid}"), 30]],
            [[plain, filled("")]]
        ])
    );

    market
        .put(
            &format!("/campaigns/{id}/ads/{image}"),
            &json!({"on": false}),
        )
        .by("creator")
        .ok();
    market
        .put(
            &format!("/campaigns/{id}/plan"),
            &json!({"keywords": ["Web Dev"]}),
        )
        .by("creator")
        .ok();
    assert_eq!(links("keywords=web,dev"), json!([[], []]));
    assert_eq!(
        links("keywords=go,,+WEB+dev"),
        json!([[[filled("{clickid}"), 30]], []])
    );
}

#[test]
fn each_successor_in_a_line_gets_a_copy_of_the_plan_from_the_market() {
    let sentry = Sentry::start();
    let market = Market::watching(&[&sentry.url], "");
    let first = sentry.register(json!({}));
    market
        .put(
            &format!("/campaigns/{first}/plan"),
            &json!({"keywords": ["rust"]}),
        )
        .by("creator")
        .ok();
    let second = sentry.register(json!({"renews": first}));
    let third = sentry.register(json!({"renews": second}));
    until("every campaign", || market.ids("all").len() == 3);
    market
        .put(
            &format!("/campaigns/{second}/plan"),
            &json!({"keywords": []}),
        )
        .by("creator")
        .ok();
    assert_eq!(
        market
            .get(&format!("/campaigns/{third}/plan"))
            .by("creator")
            .ok()["plan"]["keywords"],
        json!(["rust"])
    );
}

#[test]
fn a_campaign_that_is_left_out_gets_no_plan() {
    let sentry = Sentry::start();
    let market = Market::watching(&[&sentry.url], "market.max_campaigns_per_validator = 1");
    let kept = sentry.register(json!({}));
    until("the first campaign", || market.ids("all").len() == 1);
    let left_out = sentry.register(json!({}));
    for (id, status) in [(kept, 200), (left_out, 404)] {
        market
            .put(&format!("/campaigns/{id}/plan"), &json!({"pace": "even"}))
            .by("creator")
            .expect(status);
    }
}
