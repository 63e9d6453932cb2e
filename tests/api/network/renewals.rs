//! Renewing a campaign.

use super::delivery::Shop;
use crate::support::*;

fn terms(shop: &Shop, id: &str) -> Value {
    shop.get(&format!("/channel/{id}/status"))
        .by(&shop.acme)
        .ok()["channel"]
        .take()
}

#[test]
fn a_successor_keeps_the_plan_rules_and_filters_awaits_approval_and_runs_once_the_first_is_over() {
    let shop = Shop::open();
    let first = shop.priced("--cpm 10 --cpc 1 --days 10 --daily-cap 500");
    let other = shop.priced("--cpm 1");
    shop.run(&format!(
        "ad edit --channel {first} --link https://shop.example/new"
    ));
    shop.run(&format!(
        "channel edit --channel {first} --not-sites rival.example"
    ));
    shop.run(&format!("filters set --channel {first} --level strict"));
    let renew = |id: &str, flags: &str| {
        shop.cli(&format!(
            "channel renew --channel {id} --token {} {flags}",
            shop.acme
        ))
    };
    let second = renew(&first, "--cpm 20 --budget 2000")
        .succeeds()
        .trim()
        .to_owned();
    renew(&first, "--days 5").fails_with(&format!("renewed already, by {second}"));
    shop.run(&format!(
        "ad edit --channel {first} --link https://shop.example/later"
    ));

    let [old, new] = [&first, &second].map(|id| terms(&shop, id));
    let end = |terms: &Value| terms["spec"]["withdrawPeriodStart"].as_i64().unwrap();
    assert_eq!(end(&new) - end(&old), 10 * DAY_MS);
    let prices = &new["spec"]["pricingBounds"];
    assert_eq!(
        [
            &new["depositAmount"],
            &prices["IMPRESSION"]["max"],
            &prices["CLICK"]["max"]
        ],
        ["2000000000", "20000", "1000000"]
    );
    assert_eq!(new["spec"]["targetingRules"], old["targetingRules"]);
    let filters = |id: &str| shop.run(&format!("filters get --channel {id}"));
    assert_eq!(filters(&second), filters(&first));
    let listed = shop.run("channel list");
    let ids = Vec::from_iter(listed.lines().skip(1).map(|line| &line[..66]));
    assert_eq!(ids, [&first, &second, &other]);
    assert!(
        listed.contains(&format!("renewed by {second}"))
            && listed.contains(&format!("renews {first}"))
    );

    assert!(
        shop.run(&format!("channel show --channel {second}"))
            .contains("held")
    );
    shop.run(&format!("channel approve --channel {second}"));
    until("the successor to wait", || {
        shop.offer()
            .to_string()
            .contains("waiting for an earlier one")
    });
    shop.expect("/campaign", &[&first, &other]);
    shop.run(&format!("channel close --yes --channel {first}"));
    shop.expect("/campaign", &[&second, &other]);
    assert_eq!(
        shop.offer()["ads"][0]["unit"]["targetUrl"],
        "https://shop.example/new"
    );

    let third = renew(&second, "--cpa 3").succeeds();
    assert_eq!(end(&terms(&shop, third.trim())) - end(&new), 10 * DAY_MS);
}

#[test]
fn a_renewal_is_no_way_round_a_hold_and_only_one_of_a_race_is_made() {
    let shop = Shop::open();
    shop.run("account edit --account Acme --trusted");
    let first = shop.priced("--cpm 10");
    shop.run(&format!("channel hold --channel {first}"));
    let made = in_parallel(4, |_| {
        shop.cli(&format!(
            "channel renew --channel {first} --token {}",
            shop.acme
        ))
        .output()
        .unwrap()
    });
    let made = Vec::from_iter(made.into_iter().filter(|run| run.status.success()));
    assert_eq!(made.len(), 1);
    let second = String::from_utf8_lossy(&made[0].stdout).trim().to_owned();
    assert_eq!(shop.visit(&second), 469);
    shop.run(&format!("channel approve --channel {second}"));
    assert_eq!(shop.visit(&second), 200);
    shop.run(&format!("channel hold --channel {first}"));
    assert_eq!(shop.visit(&second), 469);

    let rival = shop.last("account add --advertiser --name Rival");
    let mut forged = with(
        terms(&shop, &second),
        json!({"id": "forged", "creator": rival, "exhausted": null}),
    );
    forged["spec"]["renews"] = json!(second);
    shop.post("/channel", &forged)
        .by(&shop.operator)
        .names_field("spec.renews");
}

#[test]
fn a_successor_gets_no_ad_from_its_predecessor_after_it_was_approved() {
    let shop = Shop::open();
    let model = terms(&shop, &shop.priced("--cpm 1"));
    let register = |id: &str, link: &str, more: Value| {
        let mut channel = with(model.clone(), json!({"id": id, "exhausted": null}));
        channel["spec"] = with(channel["spec"].take(), more);
        channel["spec"]["adUnits"][0]["targetUrl"] = json!(link);
        shop.post("/channel", &channel).by(&shop.acme).ok();
    };
    register("first", "https://unreviewed.example/", json!({}));
    register(
        "second",
        "https://reviewed.example/",
        json!({"renews": "first"}),
    );
    shop.run("channel approve --channel second");
    for words in ["edit --pace asap", "close --yes"] {
        shop.run(&format!(
            "channel {words} --channel first --token {}",
            shop.acme
        ));
    }
    shop.expect(
        "/unit/targetUrl",
        &[
            "https://shop.example/?c={clickid}",
            "https://reviewed.example/",
        ],
    );
}

#[test]
fn a_change_to_a_renewed_campaign_names_the_successor_that_it_does_not_reach() {
    let shop = Shop::open();
    let [first, closed] = ["--cpm 10", "--cpm 1 --days 30"].map(|flags| shop.priced(flags));
    let warnings = |words: &str, id: &str| {
        let run = shop
            .cli(&format!("{words} --channel {id}"))
            .output()
            .unwrap();
        assert!(run.status.success(), "{words}");
        String::from_utf8(run.stderr).unwrap()
    };
    assert_eq!(warnings("channel edit --pace ASAP", &first), "");
    let second = shop.last(&format!("channel renew --channel {first}"));
    for words in [
        "channel pause",
        "channel resume",
        "channel edit --not-sites a.example",
        "ad edit --weight 5",
        "filters set --level strict",
        "ad remove",
        "channel close --yes",
    ] {
        assert!(
            warnings(words, &first).contains(&format!("its successor, {second},")),
            "{words}"
        );
    }
    assert!(warnings("channel edit --daily-cap 2", &first).contains("has no effect"));
    warnings("channel close --yes", &closed);
    assert!(
        warnings("channel renew --days 10", &closed).contains("begins at once, and has 40.0 days")
    );
}

#[test]
fn a_successor_pays_nothing_before_the_start_of_a_first_that_was_closed_early() {
    let shop = Shop::open();
    let start = jiff::Timestamp::from_millisecond(now_ms() + 10 * DAY_MS).unwrap();
    let first = shop.priced(&format!("--cpm 90 --days 10 --start {start}"));
    let second = shop.last(&format!("channel renew --channel {first} --cpm 80"));
    shop.run(&format!("channel approve --channel {second}"));
    shop.run(&format!("channel close --yes --channel {first}"));
    assert_eq!(shop.visit(&second), 469);
    until("the successor to wait for the start", || {
        shop.run(&format!("channel show --channel {second}"))
            .contains("its start has not come")
    });
}

#[test]
fn a_mistyped_successor_is_closed_and_renewed_and_the_warnings_look_past_it() {
    let shop = Shop::open();
    let first = shop.priced("--cpm 1 --days 30");
    let mistyped = shop.last(&format!("channel renew --channel {first} --cpm 30"));
    shop.run(&format!("channel close --yes --channel {mistyped}"));
    let run = |words: String| {
        let run = shop.cli(&words).output().unwrap();
        [run.stdout, run.stderr].map(|bytes| String::from_utf8(bytes).unwrap())
    };
    let [third, said] = run(format!(
        "channel renew --channel {mistyped} --cpm 3 --days 0"
    ));
    let third = third.trim();
    assert!(
        said.contains(&format!("from when {first} has ended")),
        "{said}"
    );
    assert!(!said.contains("at once"), "{said}");
    let end = |id| terms(&shop, id)["spec"]["withdrawPeriodStart"].take();
    assert_eq!(end(third), end(&mistyped));
    shop.cli(&format!("channel renew --channel {third}"))
        .fails_with("--days is required");
    for words in ["ad edit --off", "channel close --yes"] {
        let [_, said] = run(format!("{words} --channel {first}"));
        assert!(said.contains(&format!("its successor, {third},")), "{said}");
    }
}

#[test]
fn the_operators_renewal_approves_no_campaign_that_awaits_approval() {
    let shop = Shop::open();
    let first = shop.campaign_with(&format!("--token {}", shop.acme));
    let second = shop.last(&format!("channel renew --channel {first}"));
    assert_eq!(shop.visit(&second), 469);
    shop.run(&format!("channel approve --channel {second}"));
    assert_eq!(shop.visit(&second), 200);
}
