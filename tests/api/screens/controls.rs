//! Pausing, resuming and closing a channel that has two validators.

use crate::support::*;

/// Plays a case on a channel that has spent 300 of 1,000, of which the validators take a tenth.
fn play(case: &str) {
    let sentries = validators(|_| format!("channels.decimals = {{ {ASSET} = 0 }}"));
    let mut terms = channel(with(open(), json!({"title": "Quinces"})));
    terms["depositAmount"] = json!("1000");
    for (index, sentry) in sentries.iter().enumerate() {
        terms["spec"]["validators"][index]["url"] = json!(sentry.url);
        terms["spec"]["validators"][index]["fee"] = json!("50");
    }
    for sentry in &sentries {
        sentry
            .submit(&sentry.add(&terms), times(100, impression()))
            .ok();
    }
    let given = json!({"url": sentries[0].url, "follower": sentries[1].url, "id": terms["id"]});
    in_dashboard("controls", case, given);
}

#[test]
#[ignore = "needs Chromium"]
fn the_close_dialog_names_its_campaign_and_the_fees_and_goes_with_its_page() {
    play("closeDialog");
}

#[test]
#[ignore = "needs Chromium"]
fn what_a_hanging_follower_has_missed_shows_at_once_and_after_a_reload() {
    play("hangingFollower");
}

#[test]
#[ignore = "needs Chromium"]
fn resuming_a_closed_campaign_claims_no_success() {
    play("resumeClosed");
}
