//! A publisher's work in a closed network.

use super::given_of;
use crate::support::*;

#[test]
#[ignore = "needs Chromium"]
fn a_publisher_blocks_and_sets_a_floor_and_sees_why_its_slot_is_empty() {
    let network = Network::start();
    let id = network.campaign_with("--advertiser Acme --category gambling --pace asap");
    network.earn(&id, &network.weekly_id, 1);
    in_dashboard("publisher", "blocks", given_of(&network));
}

#[test]
#[ignore = "needs Chromium"]
fn a_publisher_sees_the_total_that_it_is_paid_and_is_told_when_it_is_suspended() {
    let network = Network::start();
    let id = network.campaign();
    network.earn_through_a_new_rate_and_a_withholding(&id);
    in_dashboard("publisher", "money", given_of(&network));
}
