use crate::support::*;
use crate::worker::{PAYEE, pair, send};

#[test]
fn a_statement_goes_on_from_the_last_in_either_format() {
    let sentries = validators(|_| {
        format!("channels.decimals = {{ {ASSET} = 2 }}\nchannels.symbols = {{ {ASSET} = 'USD' }}")
    });
    let ids = [(); 2].map(|()| {
        on_both(&sentries, json!({}))["id"]
            .as_str()
            .unwrap()
            .to_owned()
    });
    let earn = |id: &str, count| {
        send(&sentries, id, count);
        tick_both(&sentries);
    };
    let payouts = |flags: &[&str]| sentries[0].command(&["payouts"]).args(flags).succeeds();
    earn(&ids[0], 50);
    earn(&ids[1], 1);
    let first = payouts(&["--format", "csv"]);
    assert!(
        first.contains(&format!("\n{PAYEE},{ASSET},1.53,1.53,")),
        "{first}"
    );
    sentries[0].write("first.csv", &first);
    assert!(!payouts(&["--since", "first.csv"]).contains(PAYEE));
    sentries[0].write("header.csv", first.lines().next().unwrap());
    sentries[0]
        .command(&["payouts", "--since", "header.csv"])
        .fails_with("all of its rows are missing");
    // The file is changed to look as an earlier release printed it and a spreadsheet saved it, and to name a channel
    // that has since been pruned.
    let without_new_columns = |line: &str| line.rsplitn(3, ',').last().unwrap().to_owned() + "\n";
    let saved = String::from_iter(first.lines().map(without_new_columns))
        .replace(',', ";")
        .replace(":3\n", ":3 gone:700\n")
        .replace('\n', "\r\n");
    sentries[0].write("first.csv", format!("\u{feff}{saved}"));
    assert!(!payouts(&["--since", "first.csv"]).contains(PAYEE));

    earn(&ids[1], 2);
    send(&sentries, &ids[1], 9);
    let second = payouts(&["--since", "first.csv", "--format", "json"]);
    assert_eq!(
        serde_json::from_str::<Value>(&second).unwrap()[0]["owed"],
        "0.06"
    );
    sentries[0].write("second.json", second);
    tick_both(&sentries);
    assert!(
        payouts(&["--since", "second.json"]).contains(&format!("{PAYEE}  0.27  USD    publisher"))
    );
    sentries[0].write("table.txt", payouts(&[]));
    sentries[0]
        .command(&["payouts", "--since", "table.txt"])
        .fails_with("not a statement");
}

#[test]
fn a_claim_is_checked_and_not_believed() {
    let (sentries, id) = pair();
    send(&sentries, &id, 5);
    tick_both(&sentries);
    let claim =
        |url: &str| sentries[0].command(&["claim", "--earner", PUBLISHER, "--json", "--url", url]);
    let line = json_lines(&claim(&sentries[1].url).succeeds()).remove(0);
    assert_eq!(
        json!([line["channel"], line["amount"], line["transaction"]]),
        json!([id, "15", null])
    );

    let liar = Mock::start();
    let url = sentries[0].url.clone();
    liar.answer_with(move |asked| {
        let reply = asked.forward_to(&url, &[]).send();
        Some((
            reply.status,
            reply.text.replace(r#""amount":"15""#, r#""amount":"16""#),
        ))
    });
    claim(&liar.url).fails_with("it does not verify");
}

#[test]
fn compare_shows_where_the_validators_differ() {
    let sentries = validators(|_| String::new());
    let body = with(channel(json!({})), json!({"depositAmount": "300"}));
    let id = sentries.each_ref().map(|sentry| sentry.add(&body))[0].clone();
    send(&sentries, &id, 1);
    send(&sentries[1..], &id, 10);
    sentries[0].submit(&id, times(2, impression())).expect(429);
    let urls = ["--url", &sentries[1].url, "--url", &sentries[0].url];
    let compare = || {
        let text = sentries[0]
            .command(&["channel", "compare", "--channel", &id, "--token", "creator"])
            .args(urls)
            .succeeds();
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    until("the outcomes", || {
        compare().contains("one_event_only 2 0 paid 1 11")
    });
    assert!(compare().contains("900 of 1000: unhealthy"));
    assert!(compare().contains(&format!("{PUBLISHER} 1 11 3 33 -30")));
}

#[test]
#[ignore = "needs Node.js, the packages of tests/interop and libfaketime"]
fn on_the_real_contract_a_claim_pays_exactly_what_was_earned_and_the_creator_gets_the_rest() {
    let ports = [free_port(), free_port()];
    let validator =
        |id, port| json!({"id": id, "url": format!("http://127.0.0.1:{port}"), "fee": "100"});
    let spec = json!({"validators": [validator(LEADER, ports[0]), validator(FOLLOWER, ports[1])]});
    let chain = Chain::start(&with(channel(spec), json!({"depositAmount": "1000"})));
    let sentries = [(LEADER, ports[0]), (FOLLOWER, ports[1])].map(|(identity, port)| {
        Sentry::with_settings(&format!(
            "identity = '{identity}'\nlisten = '127.0.0.1:{port}'\n{}",
            chain.settings()
        ))
    });
    let id = sentries.each_ref().map(|sentry| sentry.add(&chain.channel))[0].clone();
    let withdraw = |mut command: std::process::Command, who: &str| {
        let lines = json_lines(&command.args(["--json", "--earner", who]).succeeds());
        chain.send(who, &lines.last().unwrap()["transaction"]);
        chain.balance(who)
    };
    for (count, expected) in [(10, 24), (5, 36)] {
        let others =
            (1..=4).map(|number| json!({"type": "CLICK", "publisher": format!("0x{number:040x}")}));
        let events: Vec<Value> = others.chain(times(count, impression())).collect();
        sentries
            .iter()
            .for_each(|sentry| _ = sentry.submit(&id, &events).by("creator").ok());
        tick_both(&sentries);
        assert_eq!(
            withdraw(sentries[0].command(&["claim"]), PUBLISHER),
            expected
        );
    }
    let served = sentries[1]
        .get(&format!("/channel/{id}/claims/{LEADER}"))
        .ok();
    chain.send(LEADER, &served["transaction"]);
    assert_eq!(chain.balance(LEADER), 10);

    let before = chain.balance(CREATOR);
    chain.call("evm_increaseTime", json!([91 * DAY_MS / 1000]));
    let mut later = sentries[0].command(&["claim"]);
    later
        .env("LD_PRELOAD", faketime_library())
        .env("FAKETIME", "+91d")
        .env("FAKETIME_DONT_FAKE_MONOTONIC", "1");
    assert_eq!(withdraw(later, CREATOR) - before, 1000 - 36 - 10);
}
