//! Every screen of a closed network, empty and full.

use super::given_of;
use crate::support::*;

/// Looks at screens, each of which is a role, a path and some text that it shows.
fn sweep(network: &Network, scene: &str, screens: &[[&str; 3]]) {
    in_dashboard(
        "sweep",
        "sweep",
        with(
            given_of(network),
            json!({"scene": scene, "screens": screens}),
        ),
    );
}

#[test]
#[ignore = "needs Chromium"]
fn every_screen_of_an_empty_network_fits_and_is_accessible() {
    let network = Network::start();
    let [weekly, acme] = [&network.weekly_id, &network.acme_id].map(|id| format!("/account/{id}"));
    sweep(
        &network,
        "empty",
        &[
            ["operator", "/", "Nothing needs your attention"],
            ["operator", "/campaigns", "There is no campaign yet"],
            ["operator", "/new", "Its ads"],
            ["operator", "/accounts/publisher", "Pay to"],
            ["operator", "/accounts/advertiser", "Trusted"],
            ["operator", &weekly, "No statement has covered"],
            ["operator", &acme, "No statement has covered"],
            ["operator", "/statements", "There is no statement yet"],
            ["operator", "/preview", "No publisher has earnings"],
            ["acme", "/", "You have no campaign yet"],
            ["acme", "/invoices", "No statement has covered"],
            ["weekly", "/", "Make your first slot"],
            ["weekly", "/slots", "You have no slot yet"],
            ["weekly", "/statements", "No statement has covered"],
        ],
    );
}

/// Gives Acme 499 more campaigns, of which every tenth awaits approval, and has 30 publishers earn on the others.
fn fill(network: &Network) {
    let mut publishers =
        Vec::from_iter((1..30).map(|number| network.add_publisher(&format!("Gazette{number}"))));
    publishers.push(network.weekly_id.clone());
    for number in 1..500 {
        let title = format!(
            "{} {number}",
            [
                "Sale",
                "Donaudampfschifffahrtsgesellschaftskapitänsmützenausverkauf"
            ][number % 2]
        );
        let wishes = json!({"title": title, "creator": network.acme_id, "budget": "1234567", "cpm": "98765.432",
                            "filters": "off", "validators": [{"url": network.url}]});
        let channel = network
            .post("/drafts/channel", &wishes)
            .by(&network.acme)
            .ok()["channel"]
            .take();
        let maker = if number % 10 == 0 {
            &network.acme
        } else {
            &network.operator
        };
        network.post("/channel", &channel).by(maker).ok();
        if number % 10 != 0 {
            network.earn(
                channel["id"].as_str().unwrap(),
                &publishers[number % 30],
                number,
            );
        }
    }
}

#[test]
#[ignore = "needs Chromium"]
fn every_screen_of_a_network_with_500_campaigns_fits_and_is_accessible() {
    let network = Network::start();
    let id = network.campaign();
    assert_eq!(network.visit(&id), 200);
    fill(&network);
    network.run("statement new");
    let slot = network.last("slot new --size 300x250 --site weekly.example --publisher Weekly");
    let tab = |name: &str| format!("/channel/{id}?tab={name}");
    sweep(
        &network,
        "full",
        &[
            ["operator", "/", "46 more campaigns"],
            ["operator", "/?all=channel", "1 to 25 of 451"],
            ["operator", "/campaigns", "1 to 25 of 500"],
            ["operator", "/accounts", "1 to 25 of 31"],
            [
                "operator",
                &format!("/account/{}", network.weekly_id),
                "Statement 1",
            ],
            [
                "operator",
                &format!("/account/{}", network.acme_id),
                "Statement 1",
            ],
            ["operator", "/statements", "Statement 1"],
            ["operator", "/statement/1", "1 to 25 of 451"],
            ["operator", &format!("/review/{id}"), "It leads to"],
            ["operator", &tab("validators"), "Last heartbeat"],
            ["acme", "/", "1 to 25 of 500"],
            ["acme", &tab("traffic"), "Top ads"],
            ["acme", &tab("outcomes"), "Counted and paid"],
            ["acme", &tab("ads"), "It leads to"],
            ["acme", &tab("ads&ad=new"), "Kind of ad"],
            ["acme", &tab("delivery"), "Time gone"],
            ["acme", &tab("sales"), "Counting sales"],
            ["acme", &tab("campaign"), "A budget of"],
            ["acme", &tab("filters"), "Find a publisher by name"],
            ["acme", &format!("/renew/{id}"), "Its present terms"],
            ["acme", "/invoices", "Statement 1"],
            ["acme", "/invoice/1", "1 to 25 of 451"],
            ["weekly", "/", "Earned in all"],
            ["weekly", &tab("traffic"), "Top sites"],
            ["weekly", "/slots", "300 × 250 on weekly.example"],
            ["weekly", &format!("/slot/{slot}"), "It can show"],
            ["weekly", "/statements", "Statement 1"],
        ],
    );
}
