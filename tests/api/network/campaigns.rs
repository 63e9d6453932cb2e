//! Making, approving and holding campaigns.

use crate::support::*;

fn by_acme(network: &Network) -> String {
    network.campaign_with(&format!("--token {}", network.acme))
}

fn unregistered(network: &Network) -> Value {
    serde_json::from_str(&network.campaign_with("--advertiser Acme --dry-run")).unwrap()
}

#[test]
fn a_campaign_waits_for_approval_and_its_creator_cannot_lift_a_hold() {
    let mut network = Network::start();
    let id = by_acme(&network);
    let as_acme = |network: &Network, step: &str| {
        network.cli(&format!(
            "channel {step} --channel {id} --token {}",
            network.acme
        ))
    };
    assert_eq!(network.visit(&id), 469);
    assert!(network.run("channel list").contains("held"));
    as_acme(&network, "approve").fails_with("403");

    let approved = network.run(&format!("channel approve --channel {id}"));
    for fact in [
        "Quinces",
        "1000 USD",
        "Acme",
        "/market/media/Qm",
        "https://shop.example/",
    ] {
        assert!(approved.contains(fact), "{fact} is not in {approved}");
    }
    assert_eq!(network.visit(&id), 200);

    network.run(&format!("channel hold --channel {id}"));
    let resumed = as_acme(&network, "resume").output().unwrap();
    assert!(String::from_utf8_lossy(&resumed.stderr).contains("stays held"));
    network.crash_and_restart();
    assert_eq!(network.visit(&id), 469);
    let outcomes = network
        .get(&format!("/channel/{id}/outcomes"))
        .by(&network.acme)
        .ok();
    assert!(outcomes["totals"]["held"].as_u64() >= Some(1));
    assert_eq!(
        network
            .run(&format!("account changes --channel {id}"))
            .lines()
            .count(),
        3
    );
}

#[test]
fn an_approval_of_a_revision_that_has_passed_is_refused() {
    let network = Network::start();
    let id = by_acme(&network);
    let approve_seen = |change: &str| {
        let shown = network.run(&format!("channel show --channel {id}"));
        let revision = shown
            .split_once("\nrevision")
            .unwrap()
            .1
            .split_whitespace()
            .next()
            .unwrap();
        network.run(&format!(
            "channel {change} --channel {id} --token {}",
            network.acme
        ));
        network.cli(&format!(
            "channel approve --channel {id} --revision {revision}"
        ))
    };
    approve_seen("target --countries DE").fails_with("has changed since");
    approve_seen("target --anywhere").fails_with("has changed since");
    assert_eq!(network.visit(&id), 469);
    approve_seen("show").succeeds();
    assert_eq!(network.visit(&id), 200);
}

#[test]
fn suspending_an_advertiser_holds_its_campaigns_and_resuming_approves_none() {
    let network = Network::start();
    let waiting = by_acme(&network);
    network.run("account edit --account Acme --trusted");
    let trusted = by_acme(&network);
    let statuses = || [network.visit(&waiting), network.visit(&trusted)];
    assert_eq!(statuses(), [469, 200]);
    network.run("account suspend --account Acme");
    assert_eq!(statuses(), [469, 469]);
    let new = format!(
        "channel new --title A --budget 5 --cpm 1 --token {}",
        network.acme
    );
    network.cli(&new).fails_with("must be an active advertiser");
    network.run("account resume --account Acme");
    assert_eq!(statuses(), [469, 200]);
}

#[test]
fn an_admin_makes_pauses_and_closes_a_campaign_for_an_advertiser() {
    let network = Network::start();
    let id = network.campaign_with("--advertiser acme");
    let summary = || {
        network
            .get(&format!("/channel/{id}/summary"))
            .by(&network.acme)
            .ok()["channel"]
            .clone()
    };
    assert_eq!(summary()["advertiser"], "Acme");
    let mut seen = vec![(network.visit(&id), summary()["status"].clone())];
    for step in ["pause", "resume", "close --yes"] {
        network.run(&format!("channel {step} --channel {id}"));
        seen.push((network.visit(&id), summary()["status"].clone()));
    }
    assert_eq!(
        json!(seen),
        json!([
            [200, "active"],
            [469, "paused"],
            [200, "active"],
            [410, "closed"]
        ])
    );
    network
        .cli("channel new --title A --budget 5 --cpm 1 --advertiser Weekly")
        .fails_with("must be an active advertiser");
}

#[test]
fn a_channel_is_in_the_networks_currency_with_its_validator_and_no_fee() {
    let network = Network::start();
    let good = unregistered(&network);
    let changed = |path: &str, value: &str| {
        let mut channel = good.clone();
        *channel
            .pointer_mut(&format!("/{}", path.replace('.', "/")))
            .unwrap() = json!(value);
        network.post("/channel", &channel).by(&network.acme)
    };
    for (path, value) in [
        ("depositAsset", ASSET),
        ("spec.validators.1.id", FOLLOWER),
        ("spec.validators.1.url", "https://elsewhere.example"),
        ("spec.validators.0.fee", "1"),
        (
            "spec.adUnits.0.mediaUrl",
            "https://elsewhere.example/ad.png",
        ),
    ] {
        changed(path, value).names_field(path);
    }
    changed(
        "creator",
        &network.last("account add --advertiser --name Other"),
    )
    .expect(403);
    network
        .post("/channel", &good)
        .by(&network.weekly)
        .expect(403);
    network.post("/channel", &good).by(&network.acme).ok();
}

#[test]
fn an_approval_lists_an_ads_text_and_categories_and_says_that_its_image_is_missing() {
    let network = Network::start();
    let mut channel = unregistered(&network);
    channel["spec"]["adUnits"][0]["title"] = json!("Win\nrevision big");
    channel["spec"]["adUnits"][0]["categories"] = json!(["gambling"]);
    network.post("/channel", &channel).by(&network.acme).ok();
    let approve = format!(
        "channel approve --channel {}",
        channel["id"].as_str().unwrap()
    );
    let approved = network.run(&approve);
    for fact in ["Win", "gambling", "is not uploaded"] {
        assert!(approved.contains(fact), "{fact} is not in {approved}");
    }
    assert_eq!(approved.matches("\nrevision").count(), 1);
    by_acme(&network);
    assert!(!network.run(&approve).contains("is not uploaded"));
}

#[test]
fn only_an_advertiser_that_needs_approval_is_limited_in_its_campaigns_and_their_images() {
    let network = Network::start();
    let mut channel = unregistered(&network);
    let register = |channel: &Value, id: usize| {
        network
            .post(
                "/channel",
                &with(channel.clone(), json!({"id": id.to_string()})),
            )
            .by(&network.acme)
    };
    for id in 0..200 {
        register(&channel, id).ok();
    }
    register(&channel, 200).expect(409);
    network
        .post("/channel/validate", &channel)
        .by(&network.acme)
        .expect(409);
    network.run("channel hold --channel 0");
    register(&channel, 200).ok();
    network.run("account edit --account Acme --trusted");
    channel["spec"]["adUnits"][0]["mediaUrl"] = json!("https://shop.example/ad.png");
    register(&channel, 201).ok();
}

#[test]
fn the_commands_speak_of_a_campaign_in_the_networks_currency_and_zone_and_promise_no_refund() {
    let flags = [
        "--currency",
        "JPY",
        "--commission",
        "0%",
        "--timezone",
        "Asia/Tokyo",
    ];
    let network = Network::on(Sentry::initialised(&flags));
    let id = network.campaign();
    network.earn(&id, &network.weekly_id, 150);
    let listed = network.run("channel list");
    for fact in ["1000 JPY", "1.5 JPY", "Asia/Tokyo", "Acme"] {
        assert!(listed.contains(fact), "{fact} is not in {listed}");
    }
    let closed = network
        .cli(&format!("channel close --yes --channel {id}"))
        .notes();
    assert!(closed.contains("Only what it has spent is billed") && !closed.contains("goes back"));
    let approved = network
        .cli(&format!("channel approve --channel {id}"))
        .notes();
    assert!(approved.contains("is closed, so it will not run"));

    let date = &jiff::Timestamp::from_millisecond(now_ms() + 3 * DAY_MS)
        .unwrap()
        .to_string()[..10];
    let made = network
        .cli(&format!(
            "channel new --title A --budget 5 --cpm 1 --start {date}"
        ))
        .notes();
    for fact in [
        &format!("Not before {date} 00:00 Asia/Tokyo"),
        "without --ad",
        "bill you",
    ] {
        assert!(made.contains(fact), "{fact} is not in {made}");
    }
}

#[test]
fn a_channel_from_elsewhere_is_not_approved_with_an_image_that_can_be_replaced() {
    let mut network = Network::start();
    let mut channel = with(unregistered(&network), json!({"id": "old"}));
    channel["spec"]["adUnits"][0]["mediaUrl"] = json!("https://shop.example/ad.png");
    network.write("channels", channel.to_string());
    network.stop();
    network.run("import --channels channels");
    network.resume();
    network
        .cli("channel approve --channel old")
        .fails_with("spec.adUnits.0.mediaUrl");
}
