//! A new network's first month, with no command but the one that prints the operator's link.

use crate::support::*;

#[test]
#[ignore = "needs Chromium"]
fn three_browsers_take_a_new_network_from_the_operators_link_to_an_exact_statement() {
    let (mut sentry, _dns) = with_silent_dns(Sentry::initialised(&[
        "--currency",
        "USD",
        "--commission",
        "30%",
    ]));
    sentry.resume();
    let printed = sentry
        .command(&["account", "link"])
        .env_remove("TOLLGATE_URL")
        .succeeds();
    let link = printed.split_whitespace().last();
    let given =
        json!({"url": sentry.url, "link": link, "banner": project_file("config/banner.png")});
    let files = in_dashboard("month", "month", given);

    // One impression, one click and one sale cost 0.0025 + 0.10 + 5, of which the operator takes 30%.
    let text = |name: &str| files[format!("statement-1{name}")].as_str().unwrap();
    let stored: Value = serde_json::from_str(text(".json")).unwrap();
    let [publisher, advertiser] =
        ["publishers", "advertisers"].map(|side| stored[side][0]["id"].as_str().unwrap());
    let campaign = stored["advertisers"][0]["campaigns"][0]["id"]
        .as_str()
        .unwrap();
    let rows = |name| Vec::from_iter(text(name).lines().skip(1));
    assert_eq!(
        rows("-payouts.csv"),
        [format!(
            "{publisher},Rust Weekly,pay@weekly.example,5.1025,0,1.53075,0,3.57,0.00175,USD"
        )]
    );
    assert_eq!(
        rows("-invoices.csv"),
        [format!(
            "1,{advertiser},Acme,{campaign},Spring sale,1,1,5.1025,0,0,5.10,0.0025,USD,1"
        )]
    );
    assert_eq!(
        text("-paypal-1.csv"),
        "pay@weekly.example,3.57,USD,S1-1,Ad earnings: statement 1,PAYPAL\n"
    );
}
