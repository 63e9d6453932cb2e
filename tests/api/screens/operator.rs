//! An operator's work in a closed network.

use super::given_of;
use crate::support::*;

#[test]
#[ignore = "needs Chromium"]
fn an_operator_adds_edits_and_suspends_an_account_and_copies_and_revokes_its_link() {
    let network = Network::start();
    in_dashboard("operator", "accounts", given_of(&network));
}
