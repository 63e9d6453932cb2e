//! The OpenAPI document of a closed network.

use crate::support::*;

#[test]
#[ignore = "needs schemathesis"]
fn schemathesis_finds_no_server_error_and_no_reply_outside_the_schema_of_a_closed_network() {
    let sentry = Sentry::initialised(&["--currency", "USD", "--commission", "30%"]);
    sentry.add_settings(&format!(
        "admins = ['{CREATOR}']\nauth.tokens.creator = '{CREATOR}'"
    ));
    let network = Network::on(sentry);
    let id = network.campaign();
    network.earn(&id, &network.weekly_id, 101);
    network.run("statement new");
    let account = &network.weekly_id;
    let parameters = format!(
        "[parameters]\n'path.id' = '{id}'\n'path.account' = '{account}'\n'path.number' = '1'\n"
    );
    network.write("schemathesis.toml", parameters);
    let report = schemathesis(&network);
    assert!(report.contains("Tested: 81"), "{report}");
}
