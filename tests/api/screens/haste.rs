//! Using the dashboard in haste, or over a slow connection.

use super::given_of;
use crate::support::*;

/// Plays a case in a network that has one running campaign.
fn play(case: &str) {
    let network = Network::start();
    let id = network.campaign();
    in_dashboard("haste", case, with(given_of(&network), json!({"id": id})));
}

#[test]
#[ignore = "needs Chromium"]
fn a_double_click_does_not_approve_the_campaign_that_moves_under_the_pointer() {
    let network = Network::start();
    for _ in 0..2 {
        network.campaign_with(&format!("--token {}", network.acme));
    }
    in_dashboard("haste", "doubleClick", given_of(&network));
}

#[test]
#[ignore = "needs Chromium"]
fn a_form_cannot_be_sent_again_while_the_next_page_loads() {
    play("secondEnter");
}

#[test]
#[ignore = "needs Chromium"]
fn the_figures_of_a_page_that_was_slow_to_load_go_on_refreshing() {
    play("slowPage");
}

#[test]
#[ignore = "needs Chromium"]
fn a_press_that_comes_during_another_change_is_said_to_be_passed_over() {
    play("busy");
}

#[test]
#[ignore = "needs Chromium"]
fn one_viewers_question_is_not_put_to_the_next() {
    play("nextViewer");
}
