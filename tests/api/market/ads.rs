use super::validators::{Pair, approved};
use super::*;

#[test]
fn the_tag_gets_the_best_ad_first_and_hears_why_others_are_left_out() {
    let pair = Pair::start();
    let market = pair.market(&format!("channels.decimals = {{ {OTHER} = 6 }}"));
    let image = text(&market.upload(media::banner()).by("creator").ok()["ipfs"]);
    let with_ad = |fields| pair.ready(with(json!({"adUnits": [unit(&image)]}), fields));
    let elsewhere = json!({"onlyShowIf": {"eq": [{"get": "adSlot.hostname"}, "other.example"]}});
    let cheap = with_ad(json!({"targetingRules": [set_price("5")]}));
    let dear = with_ad(with(
        allow(json!([limit("ip", 9_000)])),
        json!({"targetingRules": [set_price("9")]}),
    ));
    // This campaign's price is a smaller number, but its asset has only 6 decimals, so it ranks first.
    let in_other_asset = with(
        pair.channel(json!({"adUnits": [unit(&image)]})),
        json!({"depositAsset": OTHER}),
    );
    pair.run(&in_other_asset, &approved(&in_other_asset, ADMIN, 1));
    with_ad(json!({"adUnits": []}));
    with_ad(json!({"targetingRules": [elsewhere]}));
    with_ad(allow(json!([{"uids": [CREATOR]}])));
    with_ad(json!({"adUnits": [unit("QmNotStored")]}));
    until("every campaign", || market.ids("").len() == 7);

    let slot = market.slot_on("publisher", "news.example");
    let ads = |host: &str| market.get(&format!("/slots/{slot}/ads?host={host}")).ok();
    assert_eq!(ads("news.example")["ads"], json!([]));
    assert_eq!(
        ads("news.example")["why"][0],
        "news.example is not proven to be this publisher's site"
    );

    market.web.name_in_dns("news.example", &[PUBLISHER]);
    market
        .post(
            "/slots/verify-website",
            &json!({"websiteUrl": market.web.url("news.example")}),
        )
        .by("publisher")
        .ok();
    let reply = ads("WWW.news.example");
    assert_eq!(
        each(&reply["ads"], |ad| json!([
            ad["campaign"],
            ad["price"],
            ad["repeatMs"]
        ])),
        [
            json!([in_other_asset["id"], "3", 7_200_000]),
            json!([dear["id"], "9", 9_000]),
            json!([cheap["id"], "5", 7_200_000])
        ]
    );
    assert_eq!(
        reply["ads"][0]["unit"]["mediaUrl"],
        format!("media/{image}")
    );
    assert_eq!(
        reply["why"],
        json!([
            "1 campaign is without an ad of this size",
            "1 campaign is closed to visitors with no token or captcha",
            "1 campaign is without an image that this market has",
            "1 campaign is aimed at other visitors",
        ])
    );
    assert_eq!(ads("thief.example")["ads"], json!([]));
}

#[test]
fn a_campaign_with_many_ads_pushes_no_other_out_of_the_reply_and_none_is_cut_in_two() {
    let pair = Pair::start();
    let market = pair.market("");
    let units = |count| {
        Vec::from_iter((0..count).map(|number| {
            with(
                unit(&format!("ad{number}")),
                json!({"mediaUrl": "https://shop.example/a.png"}),
            )
        }))
    };
    for price in (10..22).rev() {
        let count = if price == 21 { 60 } else { 3 };
        pair.ready(
            json!({"adUnits": units(count), "targetingRules": [set_price(&price.to_string())]}),
        );
    }
    until("every campaign", || market.ids("").len() == 12);
    let reply = market
        .get(&format!(
            "/slots/{}/ads",
            market.slot("publisher", json!({}))
        ))
        .ok();
    let prices = each(&reply["ads"], |ad| text(&ad["price"]));
    assert_eq!((prices.len(), &*prices[86]), (60 + 9 * 3, "12"));
}
