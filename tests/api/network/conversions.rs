//! Conversions in a closed network.

use crate::conversions::key_of;
use crate::support::*;

#[test]
fn a_conversion_waits_while_it_cannot_be_paid_and_is_then_invoiced() {
    let network = Network::start();
    let id = network.campaign_with("--advertiser Acme --cpc 0.10 --cpa 5");
    let click =
        json!({"type": "CLICK", "publisher": network.weekly_id, "ref": "https://weekly.example/"});
    let body = json!({"events": [click], "clickId": "a"});
    network.post(&format!("/channel/{id}/events"), &body).ok();
    let key = key_of(&network, &id, &network.acme);
    let sell = || {
        network.get(&format!(
            "/channel/{id}/conversions?clickid=a&key={key}&value=80"
        ))
    };

    network.run(&format!("channel hold --channel {id}"));
    sell().refused_for(469, "no_payout");
    network.run(&format!("channel approve --channel {id}"));
    network.run("account suspend --account Weekly");
    sell().refused_for(469, "no_payout");
    network.run("account resume --account Weekly");
    assert_eq!(sell().ok()["recorded"], true);

    let statement = network.statement("");
    assert_eq!(figures(&statement, "Weekly", "gross payable"), "5.1 3.57");
    assert_eq!(
        statement["advertisers"][0]["campaigns"][0]["conversions"],
        1
    );
    let invoices = network.run("statement show --invoices --format csv");
    let ends = Vec::from_iter(
        invoices
            .lines()
            .map(|line| line.rsplit(',').next().unwrap()),
    );
    assert_eq!(ends, ["conversions", "1"]);
}
