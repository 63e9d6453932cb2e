//! A closed network's dashboard, in Chromium.

use crate::support::*;

const HOSTILE: &str = "<img src=x onerror=alert(1)>";

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn each_role_signs_in_with_its_link_and_sees_names_and_only_its_own_figures() {
    let network = Network::start();
    let id = network.campaign();
    network.earn(&id, &network.weekly_id, 100);
    network.run(&format!("channel hold --channel {id}"));
    let link = |name| network.last(&format!("account link --account {name}"));
    let links = json!({"operator": link("operator"), "advertiser": link("Acme"), "publisher": link("Weekly")});
    network
        .cli("account edit --account Weekly --name")
        .arg(HOSTILE)
        .succeeds();

    let seen = in_dashboard(
        "links",
        "eachRole",
        json!({"url": network.url, "links": links}),
    );
    for (page, shown, hidden) in [
        (
            "operator",
            &[HOSTILE, "Revenue so far", "1.00 USD", "0.30 USD"][..],
            "Claim",
        ),
        (
            "advertiserCampaign",
            &[HOSTILE, "1.00 USD", "The operator has stopped it"],
            "Claim",
        ),
        ("publisher", &[HOSTILE, "Quinces", "0.70 USD"], "1,000"),
        (
            "publisherCampaign",
            &["0.70 USD", "after commission"],
            "1,000",
        ),
    ] {
        let text = seen[page].as_str().unwrap();
        assert!(
            shown.iter().all(|part| text.contains(part)) && !text.contains(hidden),
            "{page}: {text}"
        );
    }
    network
        .get("/overview")
        .by(seen["publisherSession"].as_str().unwrap())
        .expect(401);
}
