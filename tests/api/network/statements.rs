//! Statements and withholdings.

use crate::support::*;

fn iso(millis: i64) -> String {
    jiff::Timestamp::from_millisecond(millis)
        .unwrap()
        .to_string()
}

#[test]
fn a_statement_is_stored_and_saved_and_the_next_goes_on_from_it() {
    let mut network = Network::start();
    let id = network.campaign();
    network.earn(&id, &network.weekly_id, 10_001);
    network.run(&format!("channel close --yes --channel {id}"));
    assert!(
        network
            .run("statement preview")
            .contains("publishers get 70.00")
    );
    network
        .cli("statement show")
        .fails_with("statement not found");

    let first = network.statement("");
    let expected = json!({"number": 1, "from": null, "until": first["until"], "currency": "USD", "deferred": [],
        "publishers": [{"id": network.weekly_id, "name": "Weekly", "payTo": "pay@weekly.example", "gross": "100.01",
            "withheld": "0", "commission": "30.003", "broughtForward": "0", "payable": "70.00", "carried": "0.007"}],
        "advertisers": [{"id": network.acme_id, "name": "Acme", "spend": "100.01", "credited": "0", "broughtForward": "0",
            "due": "100.01", "carried": "0",
            "campaigns": [{"id": id, "title": "Quinces", "impressions": 10_001, "clicks": 0, "spend": "100.01", "credited": "0"}]}]});
    assert_eq!(first, expected);

    network.earn(&network.campaign(), &network.weekly_id, 100);
    network.run("account edit --account Weekly --name Daily --commission 10%");
    network.crash_and_restart();
    let second = network.statement("");
    assert_eq!(second["from"], first["until"]);
    assert_eq!(
        figures(&second, "Daily", "gross broughtForward payable carried"),
        "1 0.007 0.00 0.907"
    );
    let saved = std::fs::read_to_string(network.path("statements/statement-0001.json")).unwrap();
    assert_eq!(
        saved,
        network.run("statement show --number 1 --format json")
    );
    assert_eq!(serde_json::from_str::<Value>(&saved).unwrap(), first);
    assert_eq!(network.run("statement list").lines().count(), 3);
    network.cli("payouts").fails_with("tollgate statement");
}

#[test]
fn until_divides_the_logs_and_a_period_that_cannot_be_is_refused() {
    let network = Network::start();
    let id = network.campaign();
    network.earn(&id, &network.weekly_id, 300);
    let end = network.boundary();
    network.earn(&id, &network.weekly_id, 500);
    for (flags, problem) in [
        (
            format!("--until {}", iso(now_ms() + DAY_MS)),
            "--until: the sentry answered 400: \"until\" lies ahead",
        ),
        ("--until 1.2.2027".to_owned(), "must be a date"),
        ("--from 2020-01-01".to_owned(), "--from"),
        ("--format paypal".to_owned(), "stored statement"),
    ] {
        network
            .cli(&format!("statement new {flags}"))
            .fails_with(problem);
    }
    let first = network.statement(&format!("--until {end}"));
    assert_eq!(
        (&first["number"], &*figures(&first, "Weekly", "gross")),
        (&json!(1), "3")
    );
    network
        .cli(&format!("statement new --until {end}"))
        .fails_with("must be after");
    assert_eq!(figures(&network.statement(""), "Weekly", "gross"), "5");
}

#[test]
fn statements_that_are_made_at_once_under_traffic_cover_everything_once() {
    let network = Network::start();
    let id = network.campaign();
    let made = in_parallel(12, |_| {
        network.earn(&id, &network.weekly_id, 100);
        network
            .post("/statements", &json!({}))
            .by(&network.operator)
            .ok()["statement"]
            .clone()
    });
    let gross = |statement: &Value| {
        statement["publishers"][0]["gross"]
            .as_str()
            .map_or(0, |sum| sum.parse().unwrap())
    };
    assert_eq!(made.iter().map(gross).sum::<u32>(), 12);
}

#[test]
fn withheld_earnings_are_credited_and_can_be_undone_until_the_next_statement() {
    let network = Network::start();
    let (first, second) = (network.campaign(), network.campaign());
    let scripted = network.add_publisher("Scripted");
    network.earn(&first, &network.weekly_id, 500);
    network.earn(&first, &scripted, 2_000);
    network.earn(&second, &scripted, 300);
    let withhold =
        |flags: &str| network.cli(&format!("account withhold --account Scripted {flags}"));
    assert!(
        withhold("--reason bots")
            .succeeds()
            .contains(" 23 USD is now withheld")
    );
    withhold(&format!("--undo --channel {first}")).fails_with("for that channel alone");
    assert!(withhold("--undo").succeeds().contains(" 0 USD"));
    withhold("--reason bots --channel absent").fails_with("channel not found");
    assert!(
        withhold(&format!("--reason bots --channel {first}"))
            .succeeds()
            .contains(" 20 USD")
    );
    network.earn(&first, &scripted, 700);

    let statement = network.statement("");
    assert_eq!(
        figures(&statement, "Scripted", "gross withheld commission payable"),
        "30 20 3 7.00"
    );
    assert_eq!(
        figures(&statement, "Acme", "spend credited due"),
        "35 20 15.00"
    );
    withhold("--undo").fails_with("none to undo");
    network
        .cli("account withhold --account Acme --reason a")
        .fails_with("only a publisher's");
    network
        .cli(&format!("account withhold --account {OTHER} --reason a"))
        .fails_with("account not found");
    assert!(
        network
            .run("account show --account Scripted")
            .contains(&format!("on {first}: bots"))
    );
}

#[test]
fn a_withholding_reaches_past_an_earlier_until_and_to_a_suspended_publishers_deferred_earnings() {
    let network = Network::start();
    let id = network.campaign();
    network.earn(&id, &network.weekly_id, 100);
    network.run("account suspend --account Weekly");
    assert!(
        network
            .run("statement new")
            .contains("Weekly is not an active publisher, so 1 that it has earned waits")
    );
    network.run("account resume --account Weekly");
    network.earn(&id, &network.weekly_id, 200);
    let end = network.boundary();
    network.earn(&id, &network.weekly_id, 400);
    network.run("account suspend --account Weekly");
    assert!(
        network
            .run("account withhold --account Weekly --reason bots")
            .contains(" 7 USD")
    );
    assert_eq!(
        figures(
            &network.statement(&format!("--until {end}")),
            "Weekly",
            "gross withheld"
        ),
        "3 3"
    );
    network
        .cli("account withhold --account Weekly --undo")
        .fails_with("none to undo");
    assert_eq!(
        figures(&network.statement(""), "Weekly", "gross withheld"),
        "4 4"
    );
}

#[test]
fn the_files_of_a_statement_keep_users_text_as_text() {
    let network = Network::start();
    let (first, second) = (network.campaign(), network.campaign());
    let small = network.add_publisher("Small");
    network.earn(&first, &network.weekly_id, 1_000);
    network.earn(&second, &small, 10);
    network
        .cli("account edit --account Acme --name")
        .arg("=1+1, \"Söhne\"")
        .succeeds();
    network
        .cli("account edit --account Small --pay-to =cmd")
        .succeeds();
    network.run("statement new");

    assert_eq!(
        network.run("statement show --format paypal"),
        "pay@weekly.example,7.00,USD,S1-2,Ad earnings: statement 1,PAYPAL\n"
    );
    let publishers = network.run("statement show --format csv");
    assert_eq!(
        publishers.lines().nth(1).unwrap(),
        format!("{small},Small,'=cmd,0.1,0,0.03,0,0.00,0.07,USD")
    );
    let invoices = network.run("statement show --format csv --invoices");
    let rows = Vec::from_iter(
        csv::Reader::from_reader(invoices.as_bytes())
            .into_records()
            .map(Result::unwrap),
    );
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| [&row[2], &row[10]])),
        [["'=1+1, \"Söhne\"", "10.10"], ["'=1+1, \"Söhne\"", ""]]
    );
    assert!(network.run("statement show --invoices").contains("(total)"));
}

#[test]
fn a_withholding_reaches_all_earnings_after_a_node_whose_clock_was_ahead() {
    let network = Network::start();
    let id = network.campaign();
    let ahead = now_ms() + DAY_MS;
    network.sql(&format!("INSERT INTO meta VALUES ('fence', '{ahead}')"));
    for _ in 0..4 {
        network.earn(&id, &network.weekly_id, 100);
        network.run("statement preview");
    }
    network.run("account withhold --account Weekly --reason bots");
    assert_eq!(
        figures(&network.statement(""), "Weekly", "gross withheld"),
        "4 4"
    );
}

#[test]
fn a_file_for_paying_warns_of_what_has_changed_since_its_statement() {
    let network = Network::start();
    network.earn(&network.campaign(), &network.weekly_id, 1_000);
    network.run("statement new");
    let warnings = |format: &str| {
        network
            .cli(&format!("statement show --format {format}"))
            .notes()
    };
    assert_eq!(warnings("paypal"), "");
    let edited = network.run("account edit --account Weekly --pay-to 2345678923456");
    assert!(edited.contains("a file for PayPal leaves out"));
    network.run("account suspend --account Weekly");
    for notes in [warnings("paypal"), warnings("csv")] {
        assert!(
            notes.contains("7.00 USD, and it has been suspended")
                && notes.contains("no longer has"),
            "{notes}"
        );
    }
}
