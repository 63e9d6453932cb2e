//! A closed network's data through backups, restores, pruning and migration, and data from before it was closed.

use std::fs;

use crate::support::*;

const CLOSED: &str =
    "network = { url = 'http://127.0.0.1:1', currency = 'USD', commission = '50%' }";

fn gross(statement: &Value) -> String {
    figures(statement, "Weekly", "gross")
}

/// Replaces the data folder of a stopped network with one that holds these files.
fn restore(network: &Network, files: &[(&str, &str)]) {
    fs::remove_dir_all(network.path("data")).unwrap();
    fs::create_dir(network.path("data")).unwrap();
    for (from, name) in files {
        fs::copy(network.path(from), network.path("data").join(name)).unwrap();
    }
}

#[test]
fn after_a_restore_a_lost_statement_must_be_put_back_and_nothing_is_paid_twice() {
    let mut network = Network::start();
    let id = network.campaign();
    let slot = network.last("slot new --size 300x250 --site weekly.example --publisher Weekly");
    network.earn(&id, &network.weekly_id, 101);
    network.run("backup copy.db");
    let late = network.add_publisher("Late");
    network.earn(&id, &late, 10);
    let first = network.statement("");
    network.run("statement new");
    network.stop();
    restore(&network, &[("copy.db", "ledger.db")]);
    network.resume();

    network.earn(&id, &network.weekly_id, 200);
    for words in [
        "statement new",
        "statement preview",
        "account withhold --account Weekly --reason a",
    ] {
        network.cli(words).fails_with("tollgate statement import");
    }
    network
        .cli("statement import statements/statement-0002.json")
        .fails_with("must be 1");
    network.write(
        "edited.json",
        first.to_string().replace("\"0.707\"", "\"9.707\""),
    );
    network
        .cli("statement import edited.json")
        .fails_with("does not add up");
    let imported = network
        .cli("statement import statements/statement-0001.json")
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&imported.stderr).contains(&format!("--id {late}")));
    network.run("statement import statements/statement-0001.json");
    network
        .cli("statement new")
        .fails_with("statement-0002.json");
    network.run("statement import statements/statement-0001.json statements/statement-0002.json");

    let third = network.statement("");
    assert_eq!(
        figures(&third, "Weekly", "gross broughtForward payable"),
        "2 0.707 2.10"
    );
    assert_eq!(figures(&third, "Late", "carried"), "0.07");
    until("the restored slot's ad", || {
        network
            .get(&format!("/market/slots/{slot}/ads"))
            .send()
            .text
            .contains(&id)
    });
}

/// Returns a network that seals nothing by itself and takes no commission, with a campaign.
fn without_seals() -> (Network, String) {
    let sentry = Sentry::initialised(&["--currency", "USD", "--commission", "0%"]);
    let settings = fs::read_to_string(sentry.path("tollgate.toml")).unwrap();
    let settings = settings.replace("[worker]", "[worker]\ninterval_ms = 3600000");
    sentry.write(
        "tollgate.toml",
        settings + "\n[log]\nseal_interval_ms = 3600000\n",
    );
    let network = Network::on(sentry);
    let id = network.campaign();
    (network, id)
}

#[test]
fn a_copy_of_the_data_folder_with_unsealed_events_does_not_pay_them_twice() {
    let (mut network, id) = without_seals();
    network.earn(&id, &network.weekly_id, 100);
    network.stop();
    for name in ["ledger.db", "journal.db"] {
        fs::copy(network.path("data").join(name), network.path(name)).unwrap();
    }
    network.resume();
    assert_eq!(gross(&network.statement("")), "1");
    network.stop();
    fs::rename(network.path("statements"), network.path("elsewhere")).unwrap();
    restore(
        &network,
        &[("ledger.db", "ledger.db"), ("journal.db", "journal.db")],
    );
    network.resume();
    network.earn(&id, &network.weekly_id, 200);
    network.run("statement import elsewhere/statement-0001.json");
    assert_eq!(gross(&network.statement("")), "2");
}

#[test]
fn a_backup_keeps_unsealed_events_that_are_later_than_a_lost_statement_for_the_next() {
    let (mut network, id) = without_seals();
    let end = network.boundary();
    network.earn(&id, &network.weekly_id, 100);
    network.run("backup copy.db");
    assert_eq!(
        network.statement(&format!("--until {end}"))["publishers"],
        json!([])
    );
    network.stop();
    restore(&network, &[("copy.db", "ledger.db")]);
    network.resume();
    network.run("statement import statements/statement-0001.json");
    assert_eq!(gross(&network.statement("")), "1");
}

#[test]
fn a_network_that_is_closed_later_keeps_its_slots_and_asks_where_statements_begin() {
    let usd =
        format!("channels.symbols = {{ {OTHER} = 'USD' }}\nchannels.decimals = {{ {OTHER} = 6 }}");
    let mut sentry = Sentry::with_settings(&usd);
    let in_usd = sentry.add(&with(channel(open()), json!({"depositAsset": OTHER})));
    let in_dai = sentry.register(open());
    for id in [&in_usd, &in_dai] {
        sentry.submit(id, times(2, impression())).ok();
    }
    sentry.stop();
    sentry.resume_as(sentry.command(&["market", "--listen", "127.0.0.1:0"]));
    let slot = sentry
        .post("/slots", &json!({"type": "legacy_300x250"}))
        .by("publisher")
        .ok();
    sentry.stop();
    sentry.configure(&format!("{usd}\n{CLOSED}"));
    sentry.resume();

    sentry
        .get(&format!(
            "/market/slots/{}/ads",
            slot["ipfs"].as_str().unwrap()
        ))
        .ok();
    sentry.command(&["statement", "new"]).fails_with("--from");
    sentry
        .command(&[
            "account",
            "add",
            "--publisher",
            "--name",
            "Weekly",
            "--id",
            PUBLISHER,
        ])
        .succeeds();
    sentry.submit(&in_usd, [impression()]).expect(469);
    sentry
        .command(&["channel", "approve", "--channel", &in_usd])
        .fails_with("must be this network's own validator");
    let preview = |from: &str| {
        sentry
            .post("/statements/preview", &json!({"from": from}))
            .by("admin")
            .ok()
    };
    let whole = preview("2020-01-01");
    assert_eq!(
        figures(&whole["statement"], "Weekly", "gross commission"),
        "0.000006 0.000003"
    );
    assert!(
        whole["warnings"][0]
            .as_str()
            .unwrap()
            .contains("paid twice")
    );
    assert!(whole["warnings"][1].as_str().unwrap().contains(&in_dai));
    let later = preview(whole["statement"]["until"].as_str().unwrap());
    assert_eq!(later["statement"]["publishers"], json!([]));
    assert!(later["warnings"][0].as_str().unwrap().contains("begins at"));

    sentry.stop();
    sentry.configure(&format!("{usd}\n{}", CLOSED.replace("USD", "EUR")));
    sentry.command(&["serve"]).fails_with("network.currency");
}

#[test]
fn earnings_that_are_imported_into_a_closed_network_are_not_billed_unasked() {
    let mut sentry = Sentry::with_settings(CLOSED);
    sentry.stop();
    sentry.write(
        "channels",
        with(channel(open()), json!({"id": "old"})).to_string(),
    );
    let import = |sentry: &Sentry, created: &str| {
        let events = json!({"IMPRESSION": {"eventPayouts": {PUBLISHER: "5"}}});
        let aggregate =
            json!({"channelId": "old", "created": {"$date": created}, "events": events});
        sentry.write("aggregates", aggregate.to_string());
        sentry.command(&[
            "import",
            "--channels",
            "channels",
            "--aggregates",
            "aggregates",
        ])
    };
    import(&sentry, "2025-01-01T00:00:00Z").succeeds();
    sentry.resume();
    sentry.command(&["statement", "new"]).fails_with("--from");
    sentry
        .command(&["statement", "new", "--from", "2025-02-01"])
        .succeeds();
    sentry.stop();
    import(&sentry, "2025-03-01T00:00:00Z").fails_with("is in use");
}

#[test]
fn a_network_can_be_opened_again_only_until_it_has_an_account() {
    let mut sentry = Sentry::with_settings(CLOSED);
    let serve_with = |sentry: &mut Sentry, settings| {
        sentry.stop();
        sentry.configure(settings);
        sentry.resume();
    };
    serve_with(&mut sentry, "");
    sentry.submit(&sentry.register(open()), [impression()]).ok();
    serve_with(&mut sentry, CLOSED);
    sentry.command(&["statement", "new"]).fails_with("--from");
    sentry
        .command(&["account", "add", "--advertiser", "--name", "Acme"])
        .succeeds();
    sentry.stop();
    sentry.configure("");
    sentry
        .command(&["serve"])
        .fails_with("network: is required");
}

#[test]
fn prune_keeps_a_channel_until_a_statement_has_covered_it() {
    let network = Network::start();
    let (paid, deferred) = (network.campaign(), network.campaign());
    network.earn(&paid, &network.weekly_id, 100);
    network.earn(&deferred, &network.add_publisher("Daily"), 100);
    network.run("account suspend --account Daily");
    network.run("statement preview");
    network.sql("UPDATE channels SET valid_until = 1");
    let removed = || {
        let printed = network.run("prune");
        [&paid, &deferred].map(|id| printed.contains(id.as_str()))
    };
    assert_eq!(removed(), [false, false]);
    let first = network.statement("");
    assert_eq!(removed(), [true, false]);
    network.run("account resume --account Daily");
    assert_eq!(figures(&network.statement(""), "Daily", "gross"), "1");
    assert_eq!(removed(), [false, true]);
    assert_eq!(
        network.get("/statements/1").by(&network.operator).ok(),
        first
    );
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_network_moves_to_a_cluster_whose_nodes_share_its_accounts_and_statements() {
    let backends = Backends::start();
    let mut network = Network::start();
    let id = network.campaign();
    let slot = network.last("slot new --size 300x250 --site weekly.example --publisher Weekly");
    network.earn(&id, &network.weekly_id, 101);
    network.run("statement new");
    network.earn(&id, &network.weekly_id, 300);
    network.run("account withhold --account Weekly --reason bots");
    network.stop();
    network.add_settings(backends.settings().split_once('\n').unwrap().1);
    network.run("migrate");
    network.resume();
    let mut other = Sentry::stopped("");
    let config = network.path("tollgate.toml");
    let flags = [
        "--listen",
        "127.0.0.1:0",
        "--set",
        "network.statements_dir=statements",
        "--config",
    ];
    let mut serve = tollgate(other.folder(), &["serve"]);
    serve.args(flags).arg(config);
    other.resume_as(serve);

    let event = [with(impression(), json!({"publisher": network.weekly_id}))];
    let is_paid = || other.submit(&id, &event).send().status == 200;
    assert!(is_paid());
    until("the slot's ad", || {
        other
            .get(&format!("/market/slots/{slot}/ads"))
            .send()
            .text
            .contains(&id)
    });
    other
        .get("/overview")
        .by(&network.last("account token --account Weekly"))
        .ok();
    let nodes = [&network.sentry, &other];
    let made = in_parallel(4, |index| {
        nodes[index % 2]
            .post("/statements", &json!({}))
            .by(&network.operator)
            .ok()
    });
    let mut rows = Vec::from_iter(
        made.iter()
            .map(|reply| figures(&reply["statement"], "Weekly", "gross withheld carried")),
    );
    rows.sort();
    assert_eq!(
        rows,
        ["0 0 0.714", "0 0 0.714", "0 0 0.714", "3.01 3 0.714"]
    );
    until("each node's copies", || {
        nodes
            .iter()
            .all(|node| fs::read_dir(node.path("statements")).unwrap().count() == 5)
    });

    network.run(&format!("channel hold --channel {id}"));
    until("the hold", || !is_paid());
    network.run("account revoke --account Weekly");
    until("the revocation", || {
        other.get("/overview").by(&network.weekly).send().status == 401
    });
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_node_without_the_network_section_cannot_join_a_closed_cluster() {
    let backends = Backends::start();
    let _closed = Sentry::with_settings(&(backends.settings() + CLOSED));
    Sentry::stopped(&backends.settings())
        .command(&["serve"])
        .fails_with("network: is required");
}
