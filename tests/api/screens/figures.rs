//! The figures of an open network's channel.

use crate::support::*;

/// The URL that the tests' channels give their follower, which is not running.
const NOWHERE: &str = "http://127.0.0.1:1";

/// Starts a sentry with a channel that has paid one impression, and returns it with what a script is given.
fn with_impression() -> (Sentry, Value) {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    sentry.submit(&id, [impression()]).ok();
    let given = json!({"url": sentry.url, "follower": NOWHERE, "id": id, "publisher": PUBLISHER});
    (sentry, given)
}

#[test]
#[ignore = "needs Chromium"]
fn figures_go_on_while_the_chart_has_the_focus() {
    let (_sentry, given) = with_impression();
    in_dashboard("figures", "focusedChart", given);
}

#[test]
#[ignore = "needs Chromium"]
fn a_sentry_that_hangs_is_said_not_to_answer_and_its_old_figures_go() {
    let (_sentry, given) = with_impression();
    in_dashboard("figures", "hangingSentry", given);
}

#[test]
#[ignore = "needs Chromium"]
fn today_and_the_last_seven_days_are_whole_days_after_a_change_of_the_clocks() {
    let (_sentry, given) = with_impression();
    in_dashboard("figures", "changeOfClocks", given);
}

#[test]
#[ignore = "needs Chromium"]
fn a_search_ignores_accents_and_the_order_of_its_words() {
    let sentry = Sentry::start();
    for title in ["Strasse", "Łódź Straße", "Café Zürich"] {
        sentry.register(json!({"title": title}));
    }
    in_dashboard("figures", "search", json!({"url": sentry.url}));
}

#[test]
#[ignore = "needs Chromium"]
fn a_publishers_total_is_after_fees_a_creator_has_spent_and_no_amount_breaks_on_a_phone() {
    let sentry = Sentry::with_settings(&format!("channels.decimals = {{ {ASSET} = 6 }}"));
    let mut id = String::new();
    for price in ["1234567890000", "12345678900000"] {
        let mut terms =
            channel(json!({"pricingBounds": {"IMPRESSION": {"min": price, "max": price}}}));
        terms["spec"]["validators"][0]["fee"] = json!(format!("1{:029}", 0));
        id = sentry.add(&terms);
        sentry.submit(&id, [impression()]).ok();
    }
    in_dashboard(
        "figures",
        "earnings",
        json!({"url": sentry.url, "follower": NOWHERE, "id": id}),
    );
}

#[test]
#[ignore = "needs Chromium"]
fn every_site_can_be_reached_and_both_the_export_and_the_outcomes_follow_the_narrowing() {
    let (sentry, given) = with_impression();
    let id = given["id"].as_str().unwrap();
    for site in 0..30 {
        let event = with(
            impression(),
            json!({"ref": format!("https://site-{site}.example/")}),
        );
        sentry.submit(id, times(site + 1, event)).ok();
    }
    let filters = sentry.request(reqwest::Method::PUT, &format!("/channel/{id}/filters"));
    filters
        .body(r#"{"clicksNeedImpression": 60000}"#)
        .by("creator")
        .ok();
    sentry
        .submit(id, [with(click(), json!({"publisher": OTHER}))])
        .expect(403);
    in_dashboard("figures", "narrowed", given);
}
