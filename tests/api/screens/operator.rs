//! An operator's work in a closed network.

use super::given_of;
use crate::support::*;

#[test]
#[ignore = "needs Chromium"]
fn an_operator_adds_edits_and_suspends_an_account_and_copies_and_revokes_its_link() {
    let network = Network::start();
    in_dashboard("operator", "accounts", given_of(&network));
}

#[test]
#[ignore = "needs Chromium"]
fn a_statement_is_not_made_from_a_preview_that_an_undone_withholding_has_outdated() {
    let network = Network::start();
    network.earn(&network.campaign(), &network.weekly_id, 301);
    let payouts = || {
        network
            .get(&format!("/accounts/{}/payouts", network.weekly_id))
            .by(&network.operator)
            .ok()
    };
    until("the earnings", || payouts()["earned"] == "2.107");
    in_dashboard("operator", "withholding", given_of(&network));
}

#[test]
#[ignore = "needs Chromium"]
fn an_operator_approves_only_the_ad_that_it_has_seen_and_is_shown_a_publisher_that_stands_out() {
    let network = Network::start();
    let running = network.campaign();
    network.earn(&running, &network.weekly_id, 1_000);
    let clicks = times(
        300,
        json!({"type": "CLICK", "publisher": network.weekly_id}),
    );
    network.submit(&running, clicks).by(&network.acme).ok();
    let id = network.campaign_with(&format!("--token {}", network.acme));
    in_dashboard(
        "operator",
        "attention",
        with(given_of(&network), json!({"id": id})),
    );
}

#[test]
#[ignore = "needs Chromium"]
fn saving_over_a_newer_account_puts_back_no_address_or_rate_that_was_not_edited() {
    let network = Network::start();
    in_dashboard("operator", "untouchedFields", given_of(&network));
}
