//! What each account is told of its own money.

use crate::support::*;

#[test]
fn a_statements_files_are_those_that_the_command_prints_and_an_advertiser_gets_only_its_invoice() {
    let network = Network::start();
    network.earn(&network.campaign(), &network.weekly_id, 301);
    network.run("account add --advertiser --name Rival");
    network.run("statement new");
    network.run("account suspend --account Weekly");
    let files = |format: &str, token: &str| {
        network
            .get(&format!("/statements/1/files?format={format}"))
            .by(token)
    };
    for (format, flags, warnings) in [
        ("payouts", "csv", 1),
        ("invoices", "csv --invoices", 0),
        ("paypal", "paypal", 1),
        ("paypal-decimal-comma", "paypal --decimal-comma", 1),
    ] {
        let reply = files(format, &network.operator).ok();
        assert_eq!(
            reply["files"][0]["text"],
            network.run(&format!("statement show --format {flags}"))
        );
        assert_eq!(reply["warnings"].as_array().unwrap().len(), warnings);
    }

    assert!(
        files("invoices", &network.acme)
            .expect(200)
            .text
            .contains(",Quinces,301,0,3.01,")
    );
    let rival = network.last("account token --account Rival");
    assert!(
        !files("invoices", &rival)
            .expect(200)
            .text
            .contains("Quinces")
    );
    files("payouts", &network.acme).expect(403);
    files("invoices", &network.weekly).expect(403);
}

/// Returns Weekly's payouts, once they have all that it has earned, which is `earned`.
fn payouts(network: &Network, earned: &str) -> Value {
    network.boundary();
    let path = format!("/accounts/{}/payouts", network.weekly_id);
    eventually(earned, || {
        Some(network.get(&path).by(&network.weekly).ok()).filter(|reply| reply["earned"] == earned)
    })
}

fn sums(row: &Value, keys: &str) -> String {
    Vec::from_iter(keys.split(' ').map(|key| row[key].as_str().unwrap())).join(" ")
}

#[test]
fn a_publishers_total_is_what_statements_pay_through_a_new_rate_a_withholding_and_a_suspension() {
    const ROW: &str = "earned withheld broughtForward payable carried";
    let network = Network::start();
    let id = network.campaign();
    assert_eq!(payouts(&network, "0")["next"], Value::Null);
    network.earn_through_a_new_rate_and_a_withholding(&id);

    let own = payouts(&network, "3.112");
    assert_eq!(
        sums(&own, "settled withheld deferred minimumPayout"),
        "2.1 0.5 0 1"
    );
    assert_eq!(sums(&own["statements"][0], ROW), "2.107 0 0 2.10 0.007");
    assert_eq!(sums(&own["next"], ROW), "1.005 0.5 0.007 1.01 0.002");
    assert!(!own.to_string().contains("\"3.01\""), "{own} has the gross");
    let next = network.get("/statements/next").by(&network.operator).ok();
    assert_eq!(sums(&next, "gross withheld commission"), "3.01 1 1.005");

    network.run("account suspend --account Weekly");
    let own = payouts(&network, "3.112");
    assert_eq!(
        (&own["deferred"], &own["next"]["payable"]),
        (&json!("1.005"), &json!("0.00"))
    );
    let invoices = |account: &str| {
        network
            .get(&format!("/accounts/{account}/invoices"))
            .by(&network.acme)
    };
    assert_eq!(
        (
            &own["rateHasChanged"],
            &invoices(&network.acme_id).ok()["deferred"]
        ),
        (&json!(true), &json!("2.01"))
    );
    network.run("account resume --account Weekly");
    assert_eq!(
        figures(&network.statement(""), "Weekly", "payable carried"),
        "1.01 0.002"
    );
    assert_eq!(payouts(&network, "3.112")["settled"], "3.11");

    let own = invoices(&network.acme_id).ok();
    assert_eq!(
        sums(&own["statements"][1], "spend credited due"),
        "3.01 1 2.01"
    );
    invoices("operator").expect(403);
    let other = network.add_publisher("Daily");
    network
        .get(&format!("/accounts/{other}/payouts"))
        .by(&network.weekly)
        .expect(403);
}

#[test]
fn earnings_add_up_over_the_callers_own_campaigns_and_keep_the_rate_that_a_statement_took() {
    let network = Network::start();
    network.run("account add --advertiser --name Rival");
    let (own, rivals) = (
        network.campaign(),
        network.campaign_with("--advertiser Rival"),
    );
    network.earn(&own, &network.weekly_id, 100);
    network.earn(&own, &network.add_publisher("Daily"), 10);
    assert_eq!(network.visit(&rivals), 200);
    network.run("statement new");
    network.run("account edit --account Weekly --commission 50%");
    let earned = |query: &str, token: &str| {
        let rows = network.get(&format!("/earnings?{query}")).by(token).ok()["rows"].take();
        Vec::from_iter(
            rows.as_array()
                .unwrap()
                .iter()
                .map(|row| sums(row, "label earned")),
        )
    };
    assert_eq!(
        earned("by=publisher", &network.operator),
        ["Weekly 1010000", "Daily 100000"]
    );
    assert_eq!(
        earned("by=publisher", &network.acme),
        ["Weekly 1000000", "Daily 100000"]
    );
    assert_eq!(
        earned("by=channel", &network.weekly),
        ["Quinces 700000", "Quinces 7000"]
    );
    assert_eq!(
        earned("hostname=www.weekly.example", &network.weekly),
        ["Weekly 7000"]
    );
    let series = network
        .get("/analytics/for-publisher?metric=eventPayouts")
        .by(&network.weekly)
        .ok();
    let values = series["aggr"]
        .as_array()
        .unwrap()
        .iter()
        .map(|point| sums(point, "value").parse::<u64>().unwrap());
    assert_eq!(values.sum::<u64>(), 707_000);
    let overview = network.get("/overview").by(&network.weekly).ok();
    assert_eq!(overview["publishing"][0]["afterFees"], "700000");
}

#[test]
fn a_page_learns_who_its_viewer_is_and_only_the_operator_learns_the_commission() {
    let network = Network::start();
    network.run("account suspend --account Weekly");
    let [operator, weekly] =
        [&network.operator, &network.weekly].map(|token| network.get("/session").by(token).ok());
    let facts = |caller: &Value| {
        json!([
            caller["admin"],
            caller["account"]["suspended"],
            caller["commission"]
        ])
    };
    assert_eq!(facts(&operator), json!([true, null, "30%"]));
    assert_eq!(facts(&weekly), json!([false, true, null]));
}

#[test]
fn a_stored_statement_whose_earnings_were_all_withheld_does_not_change_with_the_rate() {
    let network = Network::start();
    network.earn(&network.campaign(), &network.weekly_id, 100);
    network.run("account withhold --account Weekly --reason Scripts");
    network.run("statement new");
    let before = payouts(&network, "0");
    assert_eq!(
        (&before["withheld"], &before["statements"][0]["withheld"]),
        (&json!("0.7"), &Value::Null)
    );
    network.run("account edit --account Weekly --commission 50%");
    assert_eq!(payouts(&network, "0")["statements"], before["statements"]);
}
