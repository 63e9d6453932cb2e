//! Editing a channel's filters.

use crate::support::*;

/// Plays a case on a channel whose one validator has both roles.
fn play(case: &str) {
    let sentry = Sentry::start();
    let own = json!({"id": LEADER, "url": sentry.url, "fee": "0"});
    let id = sentry.register(json!({"validators": [own, own]}));
    in_dashboard("filters", case, json!({"url": sentry.url, "id": id}));
}

#[test]
#[ignore = "needs Chromium"]
fn a_level_keeps_the_limits_that_the_form_does_not_show() {
    play("level");
}

#[test]
#[ignore = "needs Chromium"]
fn a_line_that_is_added_to_a_pasted_list_leaves_its_entries_as_they_were() {
    play("pasted");
}

#[test]
#[ignore = "needs Chromium"]
fn a_form_that_was_left_open_does_not_overwrite_a_newer_document() {
    play("newer");
}

#[test]
#[ignore = "needs Chromium"]
fn unsaved_edits_outlast_a_change_of_tab() {
    play("unsaved");
}
