//! Accounts, their secrets, and the record of changes.

use reqwest::Method;

use crate::support::*;

fn accounts(network: &Network) -> Value {
    serde_json::from_str(&network.run("account list --format json")).unwrap()
}

#[test]
fn an_account_is_edited_by_name_or_id_and_each_change_is_recorded() {
    let mut network = Network::start();
    network
        .run("account edit --account WEEKLY --name Daily --site daily.example --commission 12.5%");
    let id = format!("0x{}", network.weekly_id[2..].to_uppercase());
    network.run(&format!(
        "account edit --account {id} --remove-site weekly.example --no-pay-to"
    ));
    network.run("account suspend --account daily");
    network.run("account suspend --account daily");
    network.crash_and_restart();

    let daily = &accounts(&network)[1];
    let fields = ["name", "sites", "payTo", "commission", "suspended"].map(|key| &daily[key]);
    assert_eq!(
        json!(fields),
        json!(["Daily", ["daily.example"], null, "12.5%", true])
    );
    network
        .cli("account show --account Weekly")
        .fails_with("no account called \"Weekly\"");
    let record = network
        .get(&format!("/changes?subject={id}"))
        .by(&network.operator)
        .ok();
    let changes = record["changes"].as_array().unwrap();
    assert_eq!(
        Vec::from_iter(
            changes
                .iter()
                .map(|change| change["what"].as_str().unwrap())
        ),
        [
            "suspended",
            "removed the site weekly.example; removed pay-to \"pay@weekly.example\"",
            "changed name from \"Weekly\" to \"Daily\"; added the site daily.example; set own commission to \"12.5%\"",
            "made a token",
            "added the publisher \"Weekly\"; added the site weekly.example; set pay-to to \"pay@weekly.example\"",
        ]
    );
    assert_eq!(
        record["names"][changes[0]["author"].as_str().unwrap()],
        "operator"
    );
    assert!(
        network
            .run("account show --account Daily")
            .contains("operator  Daily  suspended")
    );
}

#[test]
fn bad_input_names_its_field_and_changes_nothing() {
    let network = Network::start();
    let before = accounts(&network);
    let operator = network.get("/overview").by(&network.operator).ok()["uid"].clone();
    for (fields, named) in [
        (json!({"name": " ACME "}), "name"),
        (json!({"name": "Operator"}), "name"),
        (json!({"name": OTHER}), "name"),
        (json!({"name": "a\nb"}), "name"),
        (json!({"name": null}), "name"),
        (json!({"id": network.acme_id}), "id"),
        (json!({"id": operator}), "id"),
        (
            json!({"id": network.get("/identity").ok()["identity"]}),
            "id",
        ),
        (json!({"sites": ["good.example", "github.io"]}), "sites.1"),
        (json!({"commission": "0.3"}), "commission"),
        (json!({"trusted": true}), "trusted"),
        (json!({"kind": "advertiser", "payTo": "a"}), "payTo"),
        (json!({"payto": "a"}), "payto"),
    ] {
        let body = with(json!({"kind": "publisher", "name": "New"}), fields);
        network
            .post("/accounts", &body)
            .by(&network.operator)
            .names_field(named);
    }
    network
        .cli("account edit --account Weekly --pay-to new --name acme")
        .fails_with("is taken by the advertiser");
    network
        .cli("account edit --account Weekly --pay-to new --remove-site other.example")
        .fails_with("removeSites");
    assert_eq!(accounts(&network), before);
}

#[test]
fn of_accounts_that_are_added_at_once_under_one_name_one_is_kept() {
    let network = Network::start();
    let body = json!({"kind": "advertiser", "name": "Twin"});
    let mut statuses = in_parallel(8, |_| {
        network
            .post("/accounts", &body)
            .by(&network.operator)
            .send()
            .status
    });
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 400, 400, 400, 400, 400, 400, 400]);
}

#[test]
fn an_account_sees_itself_and_edits_nothing() {
    let network = Network::start();
    let as_weekly = |words: &str| network.cli(&format!("{words} --token {}", network.weekly));
    assert_eq!(as_weekly("account list").succeeds().lines().count(), 2);
    assert!(
        as_weekly("account show --account Weekly")
            .succeeds()
            .contains("pay@weekly.example")
    );
    as_weekly("account show --account Acme").fails_with("no account called");
    for words in ["edit --commission 0%", "resume", "token", "link"] {
        as_weekly(&format!("account {words} --account Weekly")).fails_with("403");
    }
}

#[test]
fn a_link_works_once_and_revoking_ends_every_secret() {
    let mut network = Network::start();
    let new_link = |network: &Network| {
        let link = network.last("account link --account Weekly");
        network
            .get(link.strip_prefix(&network.url).unwrap())
            .expect(200);
        link.split_once("/ui#link=").unwrap().1.to_owned()
    };
    let sign_in =
        |network: &Network, link: &str| network.post("/session", &json!({"link": link})).send();
    let link = new_link(&network);
    network
        .get("/overview")
        .by(&link)
        .refused_for(401, "invalid_token");
    assert_eq!(
        sign_in(&network, &network.weekly).status,
        401,
        "a token is no link"
    );

    let mut replies = in_parallel(4, |_| sign_in(&network, &link));
    replies.retain(|reply| reply.status != 401);
    assert_eq!(replies.len(), 1);
    let session = replies[0].json()["token"].as_str().unwrap().to_owned();
    let days_left = (millis_of(&replies[0].json()["expires"]) - now_ms() + DAY_MS / 2) / DAY_MS;
    assert_eq!(days_left, 30);
    network.crash_and_restart();
    assert_eq!(
        network.get("/overview").by(&session).ok()["uid"],
        network.weekly_id
    );
    for secret in [&link, &session, &network.weekly] {
        let holds = format!(
            "SELECT count(*) FROM directory WHERE entry LIKE '%{}%'",
            &secret[3..]
        );
        assert!(secret.starts_with("tg_") && network.sql(&holds) == "0");
    }

    let unused = new_link(&network);
    network.run("account revoke --account Weekly");
    assert_eq!(sign_in(&network, &unused).status, 401);
    for secret in [&session, &network.weekly] {
        network.get("/overview").by(secret).expect(401);
    }
    network.get("/overview").by(&network.acme).ok();
}

#[test]
fn the_operator_signs_in_and_out_with_a_link_of_its_own() {
    let network = Network::start();
    let link = network.last("account link");
    let session = network
        .post(
            "/session",
            &json!({"link": link.split_once('=').unwrap().1}),
        )
        .ok();
    let session = session["token"].as_str().unwrap();
    assert_eq!(network.get("/overview").by(session).ok()["admin"], true);
    network.request(Method::DELETE, "/session").by(session).ok();
    network.get("/overview").by(session).expect(401);
    network
        .request(Method::DELETE, "/session")
        .by(&network.acme)
        .expect(409);
}

#[test]
fn an_open_network_has_no_accounts() {
    let sentry = Sentry::start();
    sentry
        .get("/accounts")
        .by("admin")
        .refused_for(404, "not_found");
    sentry
        .command(&["account", "list"])
        .fails_with("is an open network");
}
