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

#[test]
#[ignore = "needs Chromium"]
fn lost_answers_make_no_second_campaign_or_ad_and_what_is_left_undone_is_named() {
    let network = Network::start();
    in_dashboard("advertiser", "lostAnswers", given_of(&network));
}

#[test]
#[ignore = "needs Chromium"]
fn an_advertiser_renews_a_campaign_with_its_filters_and_is_warned_of_that_when_it_closes_the_first()
{
    let network = Network::start();
    let id = network.campaign();
    network.write("filters.json", r#"{"bots": true}"#);
    network.run(&format!("filters set filters.json --channel {id}"));
    in_dashboard(
        "advertiser",
        "renewal",
        with(given_of(&network), json!({"id": id})),
    );
}
