//! The routes with which a page checks what it is about to make.

use crate::support::*;

#[test]
fn a_drafted_renewal_has_the_present_rules_and_filters_and_its_terms_in_words() {
    let network = Network::start();
    let id = network.campaign();
    network.run(&format!(
        "channel edit --channel {id} --not-sites forum.example"
    ));
    network.run(&format!("filters set --level standard --channel {id}"));
    let draft = |wishes| {
        network
            .post(&format!("/drafts/renewal/{id}"), &wishes)
            .by(&network.acme)
    };
    draft(json!({"days": 365})).names_field("days");
    draft(json!({"budget": "0.001"})).names_field("budget");

    let drafted = draft(json!({"cpm": "12", "budget": "10.000"})).ok();
    assert_eq!(
        drafted["description"]["prices"][0],
        "12 USD for a thousand impressions"
    );
    assert_eq!(
        drafted["description"]["targeting"],
        json!(["Never on forum.example"])
    );
    assert_eq!(drafted["filters"]["bots"], true);
    assert!(
        drafted["warnings"][0]
            .as_str()
            .unwrap()
            .starts_with("the budget is read as 10")
    );
    network
        .post("/channel", &drafted["channel"])
        .by(&network.acme)
        .ok();
    let summary = network
        .get(&format!("/channel/{id}/summary"))
        .by(&network.acme)
        .ok();
    assert_eq!(summary["channel"]["renewedBy"], drafted["channel"]["id"]);
    assert_eq!(summary["targeting"]["notSites"], json!(["forum.example"]));
    assert_ne!(
        draft(json!({})).send().status,
        200,
        "it has a successor already"
    );
}

#[test]
fn a_plan_is_checked_before_its_channel_is_registered_and_an_error_names_its_ad() {
    let network = Network::start();
    let wishes =
        json!({"title": "A", "budget": "300", "cpa": "1", "validators": [{"url": network.url}]});
    let channel = network
        .post("/drafts/channel", &wishes)
        .by(&network.acme)
        .ok()["channel"]
        .take();
    let ad = json!({"headline": "Quinces", "body": "Ripe.", "link": "https://shop.example/"});
    let draft = |plan, ads| {
        let body = json!({"channel": channel, "plan": plan, "ads": ads});
        network.post("/market/drafts/plan", &body).by(&network.acme)
    };
    draft(json!({"dailyCap": "0.0000001"}), json!([])).names_field("dailyCap");
    draft(
        json!({}),
        json!([ad, with(ad.clone(), json!({"body": null}))]),
    )
    .names_field("ads.1.body");

    let drafted = draft(json!({"dailyCap": "2"}), json!([ad])).ok();
    assert_eq!(
        drafted["plan"]["ads"][0]["content"]["latest"]["format"],
        "text"
    );
    let warnings = drafted["warnings"].to_string();
    assert!(
        warnings.contains("only about 60 USD") && warnings.contains("{clickid}"),
        "{warnings}"
    );
    assert_eq!(
        network.get("/overview").by(&network.acme).ok()["channels"],
        json!([])
    );
}

#[test]
fn a_slots_tag_is_the_line_that_the_command_prints() {
    let network = Network::start();
    let printed = network.run("slot new --size 728x90 --site weekly.example --publisher Weekly");
    let path = format!("/market/slots/{}/tag", printed.lines().last().unwrap());
    let reply = network.get(&path).by(&network.weekly).ok();
    assert!(printed.lines().any(|line| reply["tag"] == line), "{reply}");
}
