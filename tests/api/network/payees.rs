//! Who is paid.

use crate::support::*;

fn event(publisher: &str, page: Option<&str>) -> Value {
    with(impression(), json!({"publisher": publisher, "ref": page}))
}

#[test]
fn only_an_active_publisher_is_paid_and_only_on_its_own_sites() {
    let network = Network::start();
    network.add_publisher("Daily");
    let id = network.campaign();
    let weekly = &*network.weekly_id;
    for (publisher, page, referer, status) in [
        (
            weekly,
            Some("https://weekly.example/"),
            "https://frame.example/",
            200,
        ),
        (weekly, Some("HTTP://A.Weekly.Example.:8080/a"), "", 200),
        (weekly, None, "https://weekly.example/", 200),
        (weekly, None, "", 200),
        (
            weekly,
            Some("https://daily.example/"),
            "https://weekly.example/",
            469,
        ),
        (
            weekly,
            Some("https://weekly.example@fakeweekly.example/"),
            "",
            469,
        ),
        (weekly, Some("not a page"), "", 469),
        (weekly, None, "https://elsewhere.example/", 469),
        (OTHER, Some("https://weekly.example/"), "", 469),
        (&network.acme_id, None, "", 469),
    ] {
        let reply = network
            .submit(&id, [event(publisher, page)])
            .header("referer", referer)
            .send();
        assert_eq!(reply.status, status, "{publisher} {page:?} {referer}");
    }
    network.run("account suspend --account Weekly");
    assert_eq!(network.visit(&id), 469);
    network.run("account resume --account Weekly");
    assert_eq!(network.visit(&id), 200);

    let outcomes = network
        .get(&format!("/channel/{id}/outcomes"))
        .by(&network.acme)
        .ok();
    assert_eq!(
        outcomes["totals"],
        json!({"foreign_site": 4, "no_site": 1, "paid": 5, "unknown_publisher": 3})
    );
}

#[test]
fn a_creators_batch_is_checked_for_its_publishers_and_not_for_their_sites() {
    let network = Network::start();
    let id = network.campaign();
    let elsewhere = event(&network.weekly_id, Some("https://elsewhere.example/"));
    let events = [
        event(OTHER, None),
        elsewhere.clone(),
        event(OTHER, None),
        elsewhere,
    ];
    for token in [&network.acme, &network.operator] {
        let skipped = [0, 2].map(|index| json!({"index": index, "reason": "unknown_publisher"}));
        assert_eq!(
            network.submit(&id, &events).by(token).ok()["skipped"],
            json!(skipped)
        );
    }
    assert_eq!(
        network.submit(&id, &events).by(&network.weekly).ok()["accepted"],
        0
    );
}

#[test]
fn a_skipped_event_takes_no_window_and_no_earners_place() {
    let sentry = Sentry::initialised(&["--currency", "USD", "--commission", "0%"]);
    sentry.add_settings("limits.max_earners = 1");
    let network = Network::on(sentry);
    let id =
        network.last("channel new --title A --budget 5 --cpm 1 --filters off --advertiser Acme");
    network
        .submit(&id, [event(OTHER, None)])
        .refused_for(469, "no_payout");
    network
        .submit(&id, [event(&network.weekly_id, Some("https://a.example/"))])
        .expect(469);
    assert_eq!([network.visit(&id), network.visit(&id)], [200, 429]);
}

#[test]
fn only_a_trial_pays_for_pages_on_this_computer() {
    let mut network = Network::start();
    let id = network.campaign();
    let statuses = |network: &Network| {
        ["http://localhost:8000/", "file:///index.html"].map(|page| {
            network
                .submit(&id, [event(&network.weekly_id, Some(page))])
                .send()
                .status
        })
    };
    assert_eq!(statuses(&network), [200, 200]);
    network.stop();
    let public = network.command(&["serve", "--set", "filters.allow_local_referrers=false"]);
    network.resume_as(public);
    assert_eq!(statuses(&network), [469, 469]);
}

#[test]
fn submit_does_not_blame_targeting_for_what_the_door_has_skipped() {
    let network = Network::start();
    let id = network.campaign();
    network.write(
        "rows.csv",
        format!(
            "type,publisher,count\nIMPRESSION,{},3\nIMPRESSION,{OTHER},2\n",
            network.weekly_id
        ),
    );
    let submit = || {
        network.run(&format!(
            "submit rows.csv --channel {id} --token {}",
            network.acme
        ))
    };
    assert!(submit().contains("3 accepted, 2 skipped (2 unknown_publisher)"));
    assert!(submit().contains("2 skipped (2 other)"));
}

#[test]
fn the_operator_is_shown_the_publishers_whose_clicks_or_refusals_stand_out() {
    let network = Network::start();
    let id = network.campaign();
    let [clicker, stray] = ["Clicker", "Stray"].map(|name| network.add_publisher(name));
    for (publisher, clicks) in [(&network.weekly_id, 11), (&clicker, 90), (&stray, 9)] {
        network.earn(&id, publisher, 1_000);
        let events = times(clicks, json!({"type": "CLICK", "publisher": publisher}));
        network.submit(&id, events).by(&network.acme).ok();
    }
    for publisher in [&*stray, OTHER] {
        let elsewhere =
            json!({"type": "IMPRESSION", "publisher": publisher, "ref": "https://other.example/"});
        network.submit(&id, times(500, elsewhere)).send();
    }
    let found = eventually("both", || {
        let found = network.get("/outliers").by(&network.operator).ok()["outliers"].take();
        found.get(1).is_some().then_some(found)
    });
    let expected = json!([
        {"publisher": clicker, "name": "Clicker", "suspended": false, "measure": "clicks", "own": {"count": 90, "of": 1_000}, "others": {"count": 20, "of": 2_000}},
        {"publisher": stray, "name": "Stray", "suspended": false, "measure": "refusals", "own": {"count": 500, "of": 1_509}, "others": {"count": 0, "of": 2_101}},
    ]);
    assert_eq!(found, expected);
}
