//! What a closed network's market offers.

use crate::support::*;

/// Returns a network whose look-ups of sites go to a DNS server on loopback that never answers.
fn network() -> (Network, std::net::UdpSocket) {
    let (network, dns) = with_silent_dns(Sentry::initialised(&[
        "--currency",
        "USD",
        "--commission",
        "30%",
    ]));
    (Network::on(network), dns)
}

fn new_slot(network: &Network, site: &str) -> String {
    network.run(&format!(
        "slot new --size 300x250 --site {site} --token {}",
        network.weekly
    ))
}

fn offer(network: &Network, slot: &str, host: &str) -> Value {
    let slot = slot.split_whitespace().last().unwrap();
    network
        .get(&format!("/market/slots/{slot}/ads?host={host}"))
        .ok()
}

fn offered(network: &Network, slot: &str, host: &str) -> Vec<Value> {
    let ads = offer(network, slot, host)["ads"]
        .as_array()
        .unwrap()
        .clone();
    ads.iter().map(|ad| ad["campaign"].clone()).collect()
}

#[test]
fn ads_keep_their_order_without_prices_and_none_is_offered_that_would_not_be_paid() {
    let (network, dns) = network();
    let slot = new_slot(&network, "weekly.example");
    assert!(
        slot.contains(&format!("src=\"{}/market/tag.js\"", network.url)),
        "{slot}"
    );
    assert!(
        dns.recv(&mut [0; 512]).is_err(),
        "a site that was given is not looked up"
    );
    let cheap = network.campaign();
    let dear = network.campaign_with("--advertiser Acme --cpc 1");
    network.campaign_with(&format!("--token {}", network.acme));
    let on = |host| offered(&network, &slot, host);
    until("both ads", || {
        on("blog.weekly.example") == [&*dear, &*cheap]
    });
    let reply = offer(&network, &slot, "weekly.example");
    assert!(!reply.to_string().contains("price"), "{reply}");
    assert_eq!(
        [&reply["ads"][0]["place"], &reply["ads"][1]["place"]],
        [0, 1]
    );
    assert_eq!(reply["ads"][0]["validators"], json!([network.url]));
    network
        .get(&format!(
            "/market/{}",
            reply["ads"][0]["unit"]["mediaUrl"].as_str().unwrap()
        ))
        .expect(200);
    assert!(on("elsewhere.example").is_empty());

    network.run(&format!("channel hold --channel {dear}"));
    assert_eq!(on("weekly.example"), [&*cheap]);
    for account in ["Acme", "Weekly"] {
        network.run(&format!("account suspend --account {account}"));
        assert!(on("weekly.example").is_empty());
        network.run(&format!("account resume --account {account}"));
    }
    assert_eq!(on("weekly.example"), [&*cheap]);
    network.run(&format!("channel close --yes --channel {cheap}"));
    until("the closed campaign to go", || {
        on("weekly.example").is_empty()
    });
}

#[test]
fn a_site_that_a_publisher_asks_for_waits_for_approval() {
    let (network, _dns) = network();
    let id = network.campaign();
    let slot = new_slot(&network, "second.example");
    assert!(slot.contains("once the operator approves it"), "{slot}");
    assert_eq!(
        offer(&network, &slot, "second.example")["why"][0],
        "second.example waits for the operator's approval"
    );
    let is_asked_for = || {
        network
            .run("account show --account Weekly")
            .contains("second.example, with no proof")
    };
    assert!(is_asked_for());
    network
        .cli(&format!(
            "publisher verify --force {} https://second.example",
            network.weekly_id
        ))
        .fails_with("account edit --site");

    network.run("account edit --account Weekly --site second.example");
    assert!(!is_asked_for());
    until("the ad", || {
        offered(&network, &slot, "second.example") == [&*id]
    });
}

#[test]
fn only_a_publisher_has_slots_and_an_admin_may_make_them() {
    let network = Network::start();
    let new = "slot new --size 300x250 --site weekly.example";
    network.cli(new).fails_with("--publisher");
    network
        .cli(&format!("{new} --token {}", network.acme))
        .fails_with("403");
    for url in [network.url.clone(), format!("{}/market/", network.url)] {
        let made = network.run(&format!("{new} --publisher Weekly --url {url}"));
        assert!(
            made.contains(&format!("earnings go to {}", network.weekly_id)),
            "{made}"
        );
    }
}

#[test]
fn a_page_that_no_site_covers_is_not_told_to_wait_for_a_site_that_is_approved() {
    let (network, _dns) = network();
    network.run("account edit --account Weekly --site www.forum.example");
    let slot = new_slot(&network, "forum.example");
    assert_eq!(
        offer(&network, &slot, "sub.forum.example")["why"][0],
        "this page is on none of the publisher's sites"
    );
}
