//! Plans in a closed network.

use reqwest::Method;

use crate::support::*;

/// A network in which Weekly has a banner slot.
pub struct Shop {
    pub network: Network,
    pub slot: String,
}

impl std::ops::Deref for Shop {
    type Target = Network;

    fn deref(&self) -> &Network {
        &self.network
    }
}

impl Shop {
    pub fn open() -> Self {
        // It is midday in the network, so that no test meets the start of a day.
        let zone = format!("Etc/GMT{:+}", now_ms() % DAY_MS / 3_600_000 - 12);
        let network = Network::on(Sentry::initialised(&[
            "--currency",
            "USD",
            "--commission",
            "30%",
            "--timezone",
            &zone,
        ]));
        let slot = network.last("slot new --size 300x250 --site weekly.example --publisher Weekly");
        Self { network, slot }
    }

    pub fn offer(&self) -> Value {
        self.get(&format!(
            "/market/slots/{}/ads?host=weekly.example",
            self.slot
        ))
        .ok()
    }

    /// Waits until the ads on offer have these values at a JSON pointer.
    #[track_caller]
    pub fn expect(&self, pointer: &str, values: &[&str]) {
        until(&format!("the offer of {values:?}"), || {
            let offer = self.offer();
            let ads = offer["ads"].as_array().unwrap().iter();
            ads.map(|ad| ad.pointer(pointer).unwrap())
                .eq(values.iter().copied())
        });
    }
}

#[test]
fn a_change_to_an_ad_waits_for_an_approval_that_has_seen_it_while_the_approved_version_runs() {
    let shop = Shop::open();
    let id = shop.campaign();
    let review = || {
        shop.get(&format!("/channel/{id}/review"))
            .by(&shop.operator)
            .ok()
    };
    let first = review();
    let path = format!(
        "/market/campaigns/{id}/ads/{}",
        first["ads"][0]["id"].as_str().unwrap()
    );
    let change = |token: &str, body: Value| {
        shop.request(Method::PUT, &path)
            .by(token)
            .body(body.to_string())
            .ok()
    };
    let approve = |review: &Value| {
        let body = json!({"revision": review["revision"]});
        shop.post(&format!("/channel/{id}/approve"), &body)
            .by(&shop.operator)
    };

    change(&shop.acme, json!({"weight": 5}));
    assert_eq!(review(), first);
    change(&shop.acme, json!({"link": "https://casino.example/"}));
    // The operator's own change runs at once, and approves nothing else.
    change(&shop.operator, json!({"alt": "Quinces"}));
    shop.expect("/unit/alt", &["Quinces"]);
    shop.expect("/unit/targetUrl", &["https://shop.example/"]);
    approve(&first).expect(409);

    let second = review();
    assert_eq!(
        json!([
            second["hasWaiting"],
            second["hold"],
            second["ads"][0]["link"]
        ]),
        json!([true, null, "https://casino.example/"])
    );
    assert_eq!(approve(&second).ok()["hasWaiting"], false);
    shop.expect("/unit/targetUrl", &["https://casino.example/"]);
}

#[test]
fn an_advertiser_adds_weighs_and_removes_ads_and_sees_their_figures() {
    let shop = Shop::open();
    shop.run("account edit --account Acme --trusted");
    let id = shop.campaign_with(&format!("--token {}", shop.acme));
    let own = |words: &str| shop.cli(&format!("{words} --channel {id} --token {}", shop.acme));
    own("ad edit --link https://shop.example/new").succeeds();
    let mut add = own("ad add --link https://shop.example/{tracker} --weight 3");
    add.args(["--image", &project_file("config/banner.png")]);
    assert!(add.notes().contains("{tracker}, which is no macro"));
    shop.expect(
        "/unit/targetUrl",
        &["https://shop.example/new", "https://shop.example/{tracker}"],
    );
    own("ad edit --off").fails_with("the campaign has 2 ads");

    let [first, second] = [0, 1].map(|place| {
        shop.offer()["ads"][place]["unit"]["id"]
            .as_str()
            .unwrap()
            .to_owned()
    });
    let event = json!({"type": "IMPRESSION", "publisher": shop.weekly_id, "adUnit": second});
    shop.submit(&id, [event]).ok();
    own(&format!("ad remove --ad {}", first.to_lowercase())).succeeds();
    assert_eq!(
        own("ad list --format csv")
            .succeeds()
            .lines()
            .nth(1)
            .unwrap(),
        format!("{second},on,300x250,3,1,0,0,0.01,0,https://shop.example/{{tracker}},")
    );
    own("ad edit --off").succeeds();
    shop.expect("/campaign", &[]);
}

#[test]
fn edit_changes_the_plan_the_sites_and_the_key_and_show_tells_them() {
    let shop = Shop::open();
    let id = shop.campaign_with("--advertiser Acme --category IAB7 --daily-cap 50");
    let own = |words: &str| {
        shop.run(&format!(
            "channel {words} --channel {id} --token {}",
            shop.acme
        ))
    };
    let shown = || Vec::from_iter(own("show").split_whitespace()).join(" ");
    assert!(
        shown().contains("pace even daily cap 50 USD category iab7"),
        "{}",
        shown()
    );
    shop.expect("/campaign", &[&id]);

    own("edit --not-sites weekly.example --pace asap --daily-cap none");
    shop.expect("/campaign", &[]);
    assert_eq!(
        (shop.visit(&id), &shop.offer()["why"]),
        (469, &json!(["1 campaign is aimed at other sites"]))
    );
    assert!(shown().contains("pace asap category"), "{}", shown());
    own("edit --not-sites=");
    shop.expect("/campaign", &[&id]);

    let before = shown();
    let url = own("edit --new-key")
        .split_whitespace()
        .last()
        .unwrap()
        .to_owned();
    assert!(url.starts_with(&format!("{}/channel/{id}/conversions?", shop.url)));
    assert!(shown().contains(&url) && !before.contains(&url));
}

impl Shop {
    /// Returns a campaign of Acme with these prices, which the operator has made.
    pub fn priced(&self, flags: &str) -> String {
        let terms = "--title Quinces --budget 1000 --frequency 0s --filters off --advertiser Acme";
        let mut new = self.cli(&format!(
            "channel new {terms} --link https://shop.example/?c={{clickid}} {flags}"
        ));
        new.args(["--ad", &project_file("config/banner.png")])
            .succeeds()
            .trim()
            .to_owned()
    }
}

#[test]
fn the_best_expected_pay_comes_first_by_measured_rates_and_a_house_ad_last() {
    let shop = Shop::open();
    let [house, sales, cheap, clicks] =
        ["--cpm 0", "--cpa 5", "--cpm 1", "--cpc 2"].map(|prices| shop.priced(prices));
    shop.expect("/campaign", &[&clicks, &cheap, &sales, &house]);
    assert_eq!(shop.offer()["ads"][3]["house"], true);

    shop.earn(&clicks, &shop.weekly_id, 2_000);
    shop.expect("/campaign", &[&cheap, &clicks, &sales, &house]);

    let body = json!({"events": [{"type": "CLICK", "publisher": shop.weekly_id}], "clickId": "a"});
    shop.post(&format!("/channel/{sales}/events"), &body).ok();
    let key = crate::conversions::key_of(&shop, &sales, &shop.acme);
    shop.get(&format!("/channel/{sales}/conversions?clickid=a&key={key}"))
        .ok();
    shop.expect("/campaign", &[&sales, &cheap, &clicks, &house]);
}

#[test]
fn a_campaign_that_is_ahead_rests_through_a_kill_and_is_still_paid_and_a_bulk_upload_is_no_lead() {
    let mut shop = Shop::open();
    // An hour's share is 1.39.
    let [dear, cheap] = ["--cpm 500", "--cpm 1"].map(|prices| shop.priced(prices));
    shop.earn(&cheap, &shop.weekly_id, 10_000);
    shop.expect("/campaign", &[&dear, &cheap]);
    for _ in 0..5 {
        assert_eq!(shop.visit(&dear), 200);
    }
    shop.expect("/campaign", &[&cheap]);
    assert_eq!(shop.visit(&dear), 200);
    assert!(
        shop.run(&format!("channel show --channel {dear}"))
            .contains("ahead of its pace")
    );

    shop.network.crash_and_restart();
    until("the market", || {
        let offer = shop.offer().to_string();
        assert!(!offer.contains(&dear));
        offer.contains(&cheap)
    });
    shop.run(&format!("channel edit --channel {dear} --pace asap"));
    shop.expect("/campaign", &[&dear, &cheap]);
}

#[test]
fn a_daily_cap_holds_through_a_kill_and_says_what_it_will_leave_unspent() {
    let mut shop = Shop::open();
    let [capped, other] =
        ["--cpm 500 --pace asap --daily-cap 1", "--cpm 1"].map(|prices| shop.priced(prices));
    shop.visit(&capped);
    shop.expect("/campaign", &[&capped, &other]);
    let shown = shop.run(&format!("channel show --channel {capped}"));
    assert!(
        shown.contains("falling behind: its daily cap lets it spend only"),
        "{shown}"
    );
    assert!(shop.run("channel list").contains("falling behind"));
    shop.visit(&capped);
    shop.expect("/campaign", &[&other]);
    shop.network.crash_and_restart();
    // The market learns of the two campaigns one after the other, and must not offer the capped one at any point.
    until("both campaigns", || {
        let offer = shop.offer();
        assert!(!offer["ads"].to_string().contains(&capped), "{offer}");
        offer["ads"] != json!([]) && offer["why"] != json!([])
    });
    shop.expect("/campaign", &[&other]);
    assert_eq!(
        shop.offer()["why"],
        json!(["1 campaign is at the daily cap"])
    );
}

#[test]
fn a_publisher_blocks_and_sets_a_floor_after_commission_and_hears_only_what_it_can_act_on() {
    let shop = Shop::open();
    let [dear, cheap] =
        ["--cpm 10 --category Health,IAB7-39", "--cpm 1"].map(|prices| shop.priced(prices));
    shop.campaign_with(&format!("--token {}", shop.acme));
    let edit = |flags: &str| {
        shop.cli(&format!(
            "slot edit --slot {} --token {} {flags}",
            shop.slot, shop.weekly
        ))
    };
    for (flags, offered) in [
        ("--floor 7", vec![&*dear]),
        ("--floor 0 --block-category iab7", vec![&cheap]),
        (
            "--unblock-category IAB7 --block-category gambling",
            vec![&dear, &cheap],
        ),
        ("--block-advertiser ACME", vec![]),
        (
            &format!(
                "--unblock-advertiser {} --floor 7.000001",
                shop.acme_id.to_uppercase()
            ),
            vec![],
        ),
    ] {
        edit(flags).succeeds();
        shop.expect("/campaign", &offered);
    }
    assert_eq!(
        shop.offer()["why"],
        json!(["2 campaigns are expected to pay less than the slot's floor"])
    );
    assert!(
        shop.run(&format!("slot show --slot {}", shop.slot))
            .contains("the category gambling")
    );
    edit("--block-advertiser Weekly").fails_with("no advertiser's name");

    shop.add_publisher("Daily");
    let other = shop.last("account token --account Daily");
    shop.cli(&format!(
        "slot edit --slot {} --token {other} --floor 0",
        shop.slot
    ))
    .fails_with("403");
}

#[test]
fn the_operator_sees_that_a_category_is_to_be_removed() {
    let shop = Shop::open();
    let id = shop.priced("--cpm 1 --category gambling");
    let mut edit = shop.cli(&format!(
        "channel edit --channel {id} --token {}",
        shop.acme
    ));
    edit.args(["--category", ""]).succeeds();
    let shown = shop.run(&format!("channel show --channel {id}"));
    assert!(
        shown.contains("none, once that is approved, and gambling meanwhile"),
        "{shown}"
    );
    let approved = shop.run(&format!("channel approve --channel {id}"));
    assert!(
        approved
            .lines()
            .any(|line| line.split_whitespace().eq(["category", "none"])),
        "{approved}"
    );
}

#[test]
fn a_first_approval_never_offers_the_version_that_was_replaced_before_it() {
    let shop = Shop::open();
    let link = "https://reviewed.example/";
    for round in 1..=3 {
        let id = shop.campaign_with(&format!("--token {}", shop.acme));
        shop.run(&format!(
            "ad edit --channel {id} --link {link} --token {}",
            shop.acme
        ));
        until("the market to know of the hold", || {
            let reply = shop
                .get(&format!("/market/campaigns/{id}/plan"))
                .by(&shop.acme)
                .ok();
            reply["delivery"]["why"]
                .to_string()
                .contains("has not approved it")
        });
        shop.post(&format!("/channel/{id}/approve"), &json!({}))
            .by(&shop.operator)
            .ok();
        until("the approved ad", || {
            let offer = shop.offer();
            let ads = offer["ads"].as_array().unwrap();
            assert!(
                ads.iter().all(|ad| ad["unit"]["targetUrl"] == link),
                "{offer}"
            );
            ads.len() == round
        });
    }
}

#[test]
fn a_cap_that_is_set_after_a_restart_counts_what_a_campaign_with_no_plan_has_spent_today() {
    let mut shop = Shop::open();
    let model = shop
        .get(&format!("/channel/{}/status", shop.priced("--cpm 1000")))
        .by(&shop.acme)
        .ok();
    let mut channel = with(
        model["channel"].clone(),
        json!({"id": "old", "exhausted": null}),
    );
    channel["spec"]["activeFrom"] = json!(now_ms() - 2 * DAY_MS);
    shop.post("/channel", &channel).by(&shop.acme).ok();
    shop.run("channel approve --channel old");
    let delivery =
        |shop: &Shop| shop.get("/market/campaigns/old/plan").by(&shop.acme).ok()["delivery"].take();
    until("its schedule", || delivery(&shop)["spentToday"] == "0");
    assert_eq!(shop.visit("old"), 200);
    until("its spend", || delivery(&shop)["spentToday"] == "1000000");
    // Schedules are saved every second.
    std::thread::sleep(std::time::Duration::from_secs(3));
    shop.network.crash_and_restart();
    shop.run("channel edit --channel old --daily-cap 1");
    until("the cap", || delivery(&shop)["state"] == "capped");
}
