//! Click ids and conversions.

use crate::support::*;

fn click_with(sentry: &Sentry, id: &str, click_id: impl Into<Value>, fields: Value) -> Request {
    let body = json!({"events": [with(click(), fields)], "clickId": click_id.into()});
    sentry.post(&format!("/channel/{id}/events"), &body)
}

#[test]
fn a_channel_that_has_used_its_share_of_clicks_is_still_paid_and_leaves_room_for_others() {
    let sentry = Sentry::with_settings("limits.max_clicks = 100");
    let [greedy, modest] = [(); 2].map(|()| sentry.register(open()));
    for number in 0..120 {
        click_with(&sentry, &greedy, number.to_string(), json!({})).ok();
    }
    assert_eq!(sentry.paid(&greedy, "CLICK"), 120 * 7);
    click_with(&sentry, &modest, "0", json!({})).ok();
    assert_eq!(sentry.paid(&modest, "CLICK"), 7);
    assert_eq!(sentry.sql("SELECT count(*) FROM clicks").trim(), "91");
    assert_eq!(
        sentry
            .sql("SELECT max(remembered) FROM click_counts")
            .trim(),
        "90"
    );
}

#[test]
fn a_click_id_that_cannot_be_used_is_named() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    for wrong in [json!(7), json!(""), json!("x".repeat(257))] {
        click_with(&sentry, &id, wrong, json!({})).names_field("clickId");
    }
}
