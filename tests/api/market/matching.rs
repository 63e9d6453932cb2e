use super::validators::{Pair, approved};
use super::*;

const ANDROID: &str = "Mozilla/5.0 (Linux; Android 13; Pixel 7) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0.0.0 Mobile Safari/537.36";

fn spec(unit_id: &str, rules: Value) -> Value {
    json!({"adUnits": [unit(unit_id)], "targetingRules": rules})
}

/// Sends the request, and returns the offers in its reply, sorted, each as `unit=price`.
fn offers(request: Request) -> Vec<String> {
    let offer =
        |priced: &Value| format!("{}={}", text(&priced["unit"]["id"]), text(&priced["price"]));
    let mut offers = each(&request.ok()["campaigns"], |campaign| {
        each(&campaign["unitsWithPrice"], offer)
    })
    .concat();
    offers.sort();
    offers
}

impl Market {
    fn ads(&self, slot: &str) -> Request {
        self.get(&format!("/units-for-slot/{slot}"))
    }

    fn await_campaigns(&self, count: usize) {
        until("the campaigns", || self.ids("all").len() == count);
    }
}

#[test]
fn the_reply_is_what_the_ad_view_reads_and_no_cache_may_share_it() {
    let pair = Pair::start();
    let market = pair.market("");
    let rules = json!([set_price("12")]);
    let channel = pair.ready(with(
        spec("shoes", rules.clone()),
        json!({"activeFrom": 5, "title": "Left out"}),
    ));
    market.once(&channel, "Ready");
    market.web.name_in_dns("news.example", &[PUBLISHER]);
    market.web.serve("news.example/", 200, "free satoshi");
    let slot = market.slot_on("publisher", "news.example");

    let reply = market
        .ads(&slot)
        .header("cf-ipcountry", "BG")
        .header("user-agent", ANDROID)
        .expect(200);
    assert_eq!(
        (
            reply.header("access-control-allow-origin"),
            reply.header("cache-control")
        ),
        ("*", "private, no-store")
    );
    let demand = reply.json();
    let spec = &channel["spec"];
    let base = &demand["targetingInputBase"];
    assert!((base["secondsSinceEpoch"].as_i64().unwrap() - now_ms() / 1_000).abs() < 100);
    assert_eq!(text(&base["publisherId"]).to_lowercase(), PUBLISHER);
    let expected = json!({
        "targetingInputBase": {"adSlotId": slot, "adSlotType": BANNER, "publisherId": base["publisherId"], "country": "BG",
            "eventType": "IMPRESSION", "secondsSinceEpoch": base["secondsSinceEpoch"], "userAgentOS": "Android",
            "userAgentBrowserFamily": "Chrome", "adSlot.categories": ["IAB25-7"], "adSlot.hostname": "news.example"},
        "acceptedReferrers": ["https://news.example", "https://www.news.example"],
        "fallbackUnit": null,
        "campaigns": [{
            "id": channel["id"], "creator": CREATOR, "depositAsset": channel["depositAsset"], "depositAmount": "1000",
            "spec": {"validators": spec["validators"], "created": spec["created"], "activeFrom": 5,
                     "withdrawPeriodStart": spec["withdrawPeriodStart"]},
            "targetingRules": rules,
            "unitsWithPrice": [{"unit": with(unit("shoes"), json!({"id": "shoes", "ipfs": null, "type": null})), "price": "12"}],
        }],
    });
    assert_eq!(demand, expected);
    market.ads("QmNone").refused_for(404, "not_found");
}

#[test]
fn only_others_live_campaigns_with_a_fitting_unit_and_price_are_offered() {
    let pair = Pair::start();
    let market = pair.market("market.min_price = '4'");
    let priced = |name: &str, price: &str| spec(name, json!([set_price(price)]));
    let tall = with(unit("tall"), json!({"type": "legacy_160x600"}));
    pair.ready(with(
        priced("", "4"),
        json!({"adUnits": [tall, unit("ready")]}),
    ));
    pair.paying(priced("active", "99"), OTHER, 1);
    pair.ready(priced("cheap", "3"));
    pair.ready(spec(
        "hidden",
        json!([set_price("9"), {"onlyShowIf": false}]),
    ));
    pair.ready(with(
        priced("waiting", "9"),
        json!({"activeFrom": now_ms() + DAY_MS}),
    ));
    pair.paying(priced("exhausted", "9"), OTHER, 1_000);
    for (name, fields) in [
        ("own", json!({"creator": PUBLISHER})),
        ("gold", json!({"depositAsset": ADMIN})),
    ] {
        pair.run(&with(pair.channel(priced(name, "9")), fields), &Value::Null);
    }
    market.await_campaigns(8);
    let slot = market.slot("publisher", json!({}));
    assert_eq!(
        offers(market.ads(&slot)),
        ["active=30", "gold=9", "ready=4"]
    );
    assert_eq!(
        offers(market.ads(&format!("{slot}?depositAsset={OTHER}&depositAsset={ADMIN}"))),
        ["gold=9"]
    );
}

#[test]
fn prices_follow_the_visitor_the_spend_and_updated_rules_but_not_the_site() {
    let pair = Pair::start();
    let market = pair.market("");
    let raise_if = |variable: &str, value: &str| json!({"if": [{"eq": [{"get": variable}, value]}, set_price("20")]});
    pair.ready(spec("country", json!([raise_if("country", "BG")])));
    pair.ready(spec("os", json!([raise_if("userAgentOS", "Android")])));
    pair.ready(spec(
        "site",
        json!([raise_if("adSlot.hostname", "news.example")]),
    ));
    let spend =
        json!({"add": [{"get": "campaignTotalSpent"}, {"get": "publisherEarnedFromCampaign"}]});
    let channel = pair.paying(
        spec("spend", json!([{"set": ["price.IMPRESSION", spend]}])),
        PUBLISHER,
        5,
    );
    market.await_campaigns(4);
    let slot = market.slot_on("publisher", "news.example");
    let ads = || market.ads(&slot);
    assert_eq!(offers(ads()), ["country=3", "os=3", "site=3", "spend=10"]);
    assert_eq!(
        offers(ads().header("cf-ipcountry", "BG"))[..2],
        ["country=20", "os=3"]
    );
    assert_eq!(
        offers(ads().header("user-agent", ANDROID))[..2],
        ["country=3", "os=20"]
    );

    pair.run(&channel, &approved(&channel, OTHER, 7));
    until("the new balances", || offers(ads())[3] == "spend=7");
    pair.leader
        .list(&with(channel, json!({"targetingRules": [set_price("25")]})));
    until("the new rules", || offers(ads())[3] == "spend=25");
}

#[test]
fn a_slots_rules_can_only_hide() {
    let pair = Pair::start();
    let market = pair.market("");
    pair.ready(spec("cheap", json!([])));
    pair.ready(spec("dear", json!([set_price("20")])));
    pair.ready(json!({"adUnits": [with(unit("casino"), json!({"categories": ["IAB9-7"]}))]}));
    market.await_campaigns(3);
    let with_rule =
        |rule: Value| offers(market.ads(&market.slot("publisher", json!({"rules": [rule]}))));
    assert_eq!(
        with_rule(set_price("29")),
        ["casino=3", "cheap=3", "dear=20"]
    );
    assert_eq!(
        with_rule(json!({"onlyShowIf": {"gt": [{"get": "price.IMPRESSION"}, {"bn": "10"}]}})),
        ["dear=20"]
    );
    assert_eq!(
        with_rule(json!({"onlyShowIf": {"nin": [{"get": "adUnitCategories"}, "IAB9-7"]}})),
        ["cheap=3", "dear=20"]
    );
}

#[test]
fn a_publisher_that_earns_from_25_campaigns_gets_only_its_best_25() {
    let pair = Pair::start();
    let market = pair.market("market.poll_interval_ms = 1000");
    let add = |earned: u128| {
        pair.paying(
            spec(&format!("earned{earned:02}"), json!([])),
            PUBLISHER,
            earned,
        )
    };
    let slot = market.slot("publisher", json!({}));
    pair.ready(spec("new", json!([])));
    (2..26).for_each(|earned| _ = add(earned));
    market.await_campaigns(25);
    assert_eq!(offers(market.ads(&slot)).last().unwrap(), "new=3");
    _ = [1, 26].map(add);
    market.await_campaigns(27);
    assert_eq!(
        offers(market.ads(&slot)),
        Vec::from_iter((2..=26).map(|earned| format!("earned{earned:02}=3")))
    );
}

#[test]
fn what_could_break_out_of_the_ad_views_html_is_left_out() {
    let pair = Pair::start();
    let market = pair.market("");
    let hostile = [
        json!({"ipfs": "a');alert('"}),
        json!({"ipfs": "b", "targetUrl": "javascript:alert(1)"}),
        json!({"ipfs": "c", "targetUrl": "https://shop.example/\"onmouseover=\"alert(1)"}),
        json!({"ipfs": "d", "mediaUrl": "ipfs://x\"onerror=\"alert(1)"}),
        json!({"ipfs": "e", "mediaMime": "video/mp4\"><script>"}),
        json!({"ipfs": "f&#39;"}),
        json!({}),
    ];
    pair.ready(json!({"adUnits": hostile.map(|fields| with(unit("safe"), fields))}));
    let mut channel = pair.channel(spec("sly", json!([])));
    let sly = Mock::start();
    let beats = [LEADER, FOLLOWER]
        .map(|from| json!({"from": from, "msg": {"timestamp": validators::ago(0)}}));
    sly.answer(200, json!({"heartbeats": beats}));
    channel["spec"]["validators"][1]["url"] = json!(format!("{}/'+alert(1)+'", sly.url));
    pair.run(&channel, &Value::Null);
    until("both to be live", || market.ids("").len() == 2);
    assert_eq!(
        offers(market.ads(&market.slot("publisher", json!({})))),
        ["safe=3"]
    );
}
