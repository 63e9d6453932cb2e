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
