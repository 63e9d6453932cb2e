//! An advertiser's work in a closed network.

use super::given_of;
use crate::support::*;

#[test]
#[ignore = "needs Chromium"]
fn an_advertiser_changes_ads_pace_and_targeting_and_gets_its_postback_url() {
    let network = Network::start();
    let id = network.campaign();
    let postback = in_dashboard(
        "advertiser",
        "changes",
        with(given_of(&network), json!({"id": id})),
    );
    let shown = network.run(&format!("channel show --channel {id}"));
    assert!(
        shown.split_whitespace().any(|word| postback == word),
        "{postback}"
    );
}
