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
    in_dashboard("operator", "withholding", given_of(&network));
}
