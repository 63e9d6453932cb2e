//! Who sees what, on every route of both documents.

use reqwest::Method;

use crate::support::*;

/// The documented routes that need no token.
const PUBLIC: [&str; 10] = [
    "GET /channel/{id}/challenge",
    "GET /healthz",
    "GET /identity",
    "GET /market/healthz",
    "GET /market/identity",
    "GET /market/readyz",
    "GET /market/slots/{id}/ads",
    "GET /readyz",
    "POST /channel/{id}/events",
    "POST /session",
];
/// The secrets of Acme's campaign: its budget, its price, and what it has spent on Weekly and on Daily.
const OF_CAMPAIGN: [&str; 4] = ["1000000000", "\"10000\"", "1370000", "410000"];

struct Scene {
    network: Network,
    channel: String,
    slot: String,
}

impl Scene {
    /// Sets up a campaign with signed earnings of two publishers, which the market offers.
    fn new() -> Self {
        let network = Network::start();
        let channel = network.campaign();
        network.earn(&channel, &network.weekly_id, 137);
        network.earn(&channel, &network.add_publisher("Daily"), 41);
        let slot = network.last("slot new --size 300x250 --site weekly.example --publisher Weekly");
        until("a signed state and an ad", || {
            let state = network
                .get(&format!("/channel/{channel}/last-approved"))
                .by(&network.acme)
                .send();
            state.text.contains("1370000")
                && network
                    .get(&format!("/market/slots/{slot}/ads"))
                    .send()
                    .text
                    .contains(&channel)
        });
        Self {
            network,
            channel,
            slot,
        }
    }

    /// Calls every documented route, and returns each with its reply.
    fn call_all(&self, token: Option<&str>) -> Vec<(String, Reply)> {
        let network = &self.network;
        let validator = network.get("/identity").ok()["identity"]
            .as_str()
            .unwrap()
            .to_owned();
        let mut replies = Vec::new();
        for Operation { method, path, .. } in
            [operations(network), operations_under(network, "/market")]
                .into_iter()
                .flatten()
        {
            let mut url = path.clone();
            for (name, value) in [
                (
                    "{id}",
                    if path.contains("slot") {
                        &self.slot
                    } else {
                        &self.channel
                    }
                    .as_str(),
                ),
                ("{account}", &network.weekly_id),
                ("{earner}", &network.weekly_id),
                ("{from}", &validator),
                ("{types}", "NewState"),
                ("{number}", "1"),
            ] {
                url = url.replace(name, value);
            }
            let (acme, weekly) = (&network.acme_id, &network.weekly_id);
            let metric = if path.contains("/v5/") {
                "paid"
            } else {
                "eventPayouts"
            };
            let query = format!("metric={metric}&all&byCreator={acme}&owner={weekly}&savings");
            let mut request = network.request(method.clone(), &format!("{url}?{query}"));
            if let Some(token) = token {
                request = request.by(token);
            }
            // A publisher may delete its own slot, which the other routes still need.
            if method != Method::DELETE
                || token != Some(&network.weekly)
                || path != "/market/slots/{id}"
            {
                replies.push((format!("{method} {path}"), request.body("{}").send()));
            }
        }
        replies
    }
}

#[track_caller]
fn assert_hides(replies: &[(String, Reply)], secrets: &[&str]) {
    for (route, reply) in replies {
        assert!(reply.status < 500, "{route}: {}", reply.text);
        for secret in secrets {
            assert!(
                !reply.text.contains(secret),
                "{route} shows {secret}: {}",
                reply.text
            );
        }
    }
}

fn let_in(replies: &[(String, Reply)]) -> Vec<&str> {
    let passed = replies
        .iter()
        .filter(|(_, reply)| ![401, 403].contains(&reply.status));
    let mut routes = Vec::from_iter(passed.map(|(route, _)| route.as_str()));
    routes.sort_unstable();
    routes
}

#[test]
fn no_route_shows_anyone_what_is_not_theirs() {
    let scene = Scene::new();
    let network = &scene.network;
    network.run("key new stranger.pem");
    let stranger = network.last("token --key stranger.pem");
    for token in [None, Some(&*stranger)] {
        let replies = scene.call_all(token);
        assert_eq!(let_in(&replies), PUBLIC);
        assert_hides(
            &replies,
            &[&OF_CAMPAIGN[..], &["Acme", "Weekly", "Quinces", "price"]].concat(),
        );
    }
    network.get("/metrics").expect(401);

    network.run("account add --advertiser --name Rival");
    let replies = scene.call_all(Some(&network.last("account token --account Rival")));
    assert_hides(
        &replies,
        &[&OF_CAMPAIGN[..], &["Acme", "Weekly", "Quinces"]].concat(),
    );

    let replies = scene.call_all(Some(&network.weekly));
    assert_hides(
        &replies,
        &[
            &OF_CAMPAIGN[..],
            &["Daily", "Rival", "thousand impressions"],
        ]
        .concat(),
    );
    let with_earnings = replies
        .iter()
        .filter(|(_, reply)| reply.text.contains("\"959000\""));
    assert_eq!(
        Vec::from_iter(with_earnings.map(|(route, _)| route)),
        [
            "GET /analytics/for-publisher",
            "GET /analytics/for-publisher/{id}",
            "GET /overview",
            "GET /channel/{id}/earnings",
            "GET /earnings"
        ]
    );

    let replies = scene.call_all(Some(&network.acme));
    assert_hides(&replies, &["Rival", "pay@", "30%"]);
    for route in [
        "GET /channel/{id}/status",
        "GET /channel/list",
        "GET /market/campaigns",
    ] {
        let (_, reply) = replies.iter().find(|(own, _)| own == route).unwrap();
        assert!(reply.text.contains("Quinces"), "{route}");
    }
    network
        .get(&format!("/market/units-for-slot/{}", scene.slot))
        .by(&network.operator)
        .expect(403);
}

#[test]
fn a_publisher_learns_of_a_campaign_only_by_showing_it() {
    let network = Network::start();
    let id = network.campaign_with(&format!("--token {}", network.acme));
    let summary = || {
        network
            .get(&format!("/channel/{id}/summary"))
            .by(&network.weekly)
    };
    assert_eq!(network.visit(&id), 469);
    until("the outcome", || {
        network
            .get(&format!("/channel/{id}/outcomes"))
            .by(&network.acme)
            .ok()["totals"]["held"]
            == 1
    });
    summary().expect(403);
    network.run(&format!("channel hold --channel {id}"));
    summary().expect(403);
    assert_eq!(
        network.get("/overview").by(&network.weekly).ok()["publishing"],
        json!([])
    );

    network
        .get(&format!("/channel/{}/summary", network.campaign()))
        .by(&network.weekly)
        .expect(403);
    network.run(&format!("channel approve --channel {id}"));
    assert_eq!(network.visit(&id), 200);
    network.run(&format!("channel hold --channel {id}"));
    let shown = &summary().ok()["channel"];
    assert_eq!(
        (&shown["title"], &shown["hold"]),
        (&json!("Quinces"), &Value::Null)
    );
}

#[test]
fn a_report_has_names_and_a_publishers_is_after_its_own_commission() {
    let network = Network::start();
    let id = network.campaign();
    network.earn(&id, &network.weekly_id, 100);
    network.run("account edit --account Weekly --commission 12.5%");
    let last_row = |words: &str| {
        network
            .run(&format!("report --units --format csv {words}"))
            .lines()
            .last()
            .unwrap()
            .to_owned()
    };
    assert_eq!(
        last_row("--by publisher"),
        format!("{},100,0,100,1,USD,Weekly", network.weekly_id)
    );
    assert_eq!(
        last_row(&format!("--by channel --token {}", network.weekly)),
        format!("{id},100,0,100,0.875,USD,Quinces")
    );
}

#[test]
fn days_begin_in_the_networks_zone() {
    let network = Network::on(Sentry::initialised(&[
        "--currency",
        "USD",
        "--commission",
        "0%",
        "--timezone",
        "Asia/Kolkata",
    ]));
    network.earn(&network.campaign(), &network.weekly_id, 1);
    assert!(network.run("report --by day").contains("T18:30:00.000Z"));
    let date = &jiff::Timestamp::from_millisecond(now_ms() + 3 * DAY_MS)
        .unwrap()
        .to_string()[..10];
    let draft: Value =
        serde_json::from_str(&network.campaign_with(&format!("--start {date} --dry-run"))).unwrap();
    assert_eq!(
        draft["spec"]["activeFrom"],
        millis_of(&json!(format!("{date}T00:00+05:30")))
    );
}
