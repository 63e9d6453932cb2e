use super::validators::{BOTH_BEAT, Pair, Validator, approved};
use super::*;

const NONE: &Value = &Value::Null;

fn edited(mut state: Value, pointer: &str, value: Value) -> Value {
    *state.pointer_mut(pointer).unwrap() = value;
    state
}

#[test]
fn the_first_status_that_fits_applies() {
    let pair = Pair::start();
    let Pair { leader, follower } = &pair;
    let paid = |channel: &Value, amount| approved(channel, PUBLISHER, amount);
    let unhealthy = |channel: &Value| {
        edited(
            paid(channel, 1),
            "/approveState/msg/isHealthy",
            json!(false),
        )
    };
    let past = json!({"withdrawPeriodStart": now_ms() - DAY_MS});
    let future = json!({"activeFrom": now_ms() + DAY_MS});
    type Change<'a> = &'a dyn Fn(&Value);
    // Each case changes a healthy channel that has no state. Most also fit a status that comes later in this list, so
    // the cases check which status takes precedence.
    let cases: &[(&str, &Value, Change)] = &[
        ("Expired", &past, &|it| {
            pair.run(
                &with(it.clone(), json!({"validUntil": 1})),
                &paid(it, 1_000),
            )
        }),
        ("Exhausted", &past, &|it| pair.run(it, &paid(it, 1_000))),
        ("Withdraw", &past, &|it| follower.fail(it)),
        ("Initializing", NONE, &|it| {
            _ = [leader, follower].map(|one| one.report(it, NONE, &[]))
        }),
        ("Initializing", NONE, &|it| {
            _ = [leader, follower].map(|one| one.report(it, NONE, &[(LEADER, 0)]))
        }),
        ("Offline", NONE, &|it| {
            leader.report(it, NONE, &[(LEADER, 250), (FOLLOWER, 0)])
        }),
        ("Offline", NONE, &|it| {
            leader.report(it, NONE, &[(LEADER, 0), (FOLLOWER, 250)])
        }),
        ("Offline", NONE, &|it| {
            leader.report(it, NONE, &[(LEADER, 0), (OTHER, 0)])
        }),
        ("Offline", NONE, &|it| {
            leader.report(it, NONE, &[(LEADER, -86_400), (FOLLOWER, 0)])
        }),
        ("Offline", NONE, &|it| leader.fail(it)),
        ("Offline", NONE, &|it| follower.fail(it)),
        ("Disconnected", NONE, &|it| {
            follower.report(it, &unhealthy(it), &[(LEADER, 250), (FOLLOWER, 0)])
        }),
        ("Invalid", NONE, &|it| leader.propose(it, &paid(it, 2), 70)),
        ("Invalid", NONE, &|it| {
            (
                pair.run(it, &unhealthy(it)),
                leader.propose(it, &paid(it, 2), 70),
            )
                .1
        }),
        ("Unhealthy", NONE, &|it| pair.run(it, &unhealthy(it))),
        ("Active", &future, &|it| pair.run(it, &paid(it, 999))),
        ("Active", NONE, &|it| {
            (
                pair.run(it, &paid(it, 1)),
                leader.propose(it, &paid(it, 1), 600),
            )
                .1
        }),
        ("Active", NONE, &|it| {
            (
                pair.run(it, &paid(it, 1)),
                leader.propose(it, &paid(it, 2), 0),
            )
                .1
        }),
        ("Waiting", &future, &|_| {}),
        ("Ready", NONE, &|it| {
            leader.report(it, NONE, &[(LEADER, 120), (LEADER, 900), (FOLLOWER, 120)])
        }),
    ];
    let channels = Vec::from_iter(cases.iter().map(|(_, spec, change)| {
        let channel = pair.ready(if spec.is_null() {
            json!({})
        } else {
            (*spec).clone()
        });
        change(&channel);
        channel
    }));
    let market = pair.market("market.poll_interval_ms = 600000");
    until("every page", || market.ids("all").len() == cases.len());
    let all = market.get("/campaigns?all").ok();
    for campaign in all.as_array().unwrap() {
        let status = &campaign["status"];
        assert_eq!(status["reason"].is_null(), status["name"] == "Active");
    }
    for reason in [
        "no recent heartbeat from the follower",
        "no recent heartbeat from the leader",
        "does not answer",
    ] {
        assert!(all.to_string().contains(reason), "{reason}");
    }
    let status_of = |channel: &Value| {
        text(
            &all.as_array()
                .unwrap()
                .iter()
                .find(|one| one["id"] == channel["id"])
                .unwrap()["status"]["name"],
        )
    };
    assert_eq!(
        Vec::from_iter(channels.iter().map(status_of)),
        Vec::from_iter(cases.iter().map(|case| case.0))
    );
    assert_eq!(
        (
            market.ids("").len(),
            market.ids("status=Waiting,Offline").len()
        ),
        (4, 7)
    );
    market
        .get("/campaigns?status=Sleeping")
        .refused_for(400, "invalid_query");
}

#[test]
fn a_campaign_is_its_channel_and_a_status_that_follows_the_validators() {
    let pair = Pair::start();
    let market = pair.market("");
    let channel = pair.ready(json!({"title": "Spring"}));
    assert_eq!(
        market.once(&channel, "Ready")["lastApprovedBalances"],
        json!({})
    );
    let state = approved(&channel, PUBLISHER, 257);
    let began = now_ms();
    pair.run(&channel, &state);
    let status = market.once(&channel, "Active");
    let signatures = ["newState", "approveState"].map(|name| &state[name]["msg"]["signature"]);
    assert_eq!(
        with(
            status.clone(),
            json!({"lastHeartbeat": null, "lastChecked": null})
        ),
        json!({"name": "Active", "lastApprovedBalances": {PUBLISHER: "257"}, "lastApprovedSigs": signatures,
               "verified": true, "fundsDistributedRatio": 257})
    );
    let beats = ["leader", "follower"].map(|role| millis_of(&status["lastHeartbeat"][role]));
    assert!(
        beats.iter().all(|at| *at >= began) && status["lastChecked"].as_i64().unwrap() >= began
    );
    assert_eq!(
        with(
            market.get("/campaigns").ok()[0].take(),
            json!({"status": null})
        ),
        channel
    );
    let path = format!("/campaigns/{}", text(&channel["id"]));
    assert_eq!(
        market.get(&path).ok(),
        json!({"balanceTree": {PUBLISHER: "257"}})
    );
    market.get("/campaigns/0x00").refused_for(404, "not_found");

    pair.follower.server.answer(500, "");
    assert_eq!(
        market.once(&channel, "Offline")["lastApprovedBalances"],
        json!({PUBLISHER: "257"})
    );
    let expected = [
        json!({"id": LEADER, "url": pair.leader.server.url, "status": "active"}),
        json!({"id": FOLLOWER, "url": pair.follower.server.url, "status": "offline"}),
    ];
    until("the follower to be offline", || {
        let listed = each(&market.get("/validators").ok(), Value::clone);
        listed.len() == 2 && expected.iter().all(|validator| listed.contains(validator))
    });
}

#[test]
fn a_forged_state_is_invalid_and_its_balances_never_count() {
    let pair = Pair::start();
    let market = pair.market("");
    let trusting = pair.market("market.verify_signatures = false");
    let elsewhere = approved(&pair.channel(json!({})), PUBLISHER, 5);
    for (pointer, from) in [
        ("/newState/msg/balances", "a larger balance"),
        ("/newState/msg/signature", "/approveState/msg/signature"),
        ("/approveState/msg/signature", "/newState/msg/signature"),
        ("/approveState/msg/stateRoot", "another channel"),
        ("", "another channel"),
    ] {
        let channel = pair.channel(json!({}));
        let state = approved(&channel, PUBLISHER, 5);
        let value = match from {
            "a larger balance" => json!({PUBLISHER: "999"}),
            "another channel" => elsewhere.pointer(pointer).unwrap().clone(),
            other => state.pointer(other).unwrap().clone(),
        };
        pair.run(&channel, &edited(state, pointer, value));
        let status = market.once(&channel, "Invalid");
        assert_eq!(
            (&status["verified"], &status["lastApprovedBalances"]),
            (&json!(false), &json!({})),
            "{pointer}"
        );
        trusting.once(&channel, "Active");
    }

    // One lying validator cannot end a campaign permanently.
    let channel = pair.paying(json!({}), PUBLISHER, 5);
    market.once(&channel, "Active");
    let state = approved(&channel, PUBLISHER, 5);
    pair.follower.report(
        &channel,
        &edited(
            state.clone(),
            "/newState/msg/balances",
            json!({OTHER: "1000"}),
        ),
        &BOTH_BEAT,
    );
    assert_eq!(
        market.once(&channel, "Invalid")["lastApprovedBalances"],
        json!({PUBLISHER: "5"})
    );
    pair.run(&channel, &state);
    market.once(&channel, "Active");
}

#[test]
fn every_parameter_narrows_the_list() {
    let pair = Pair::start();
    let market = pair.market("market.max_campaigns_per_publisher = 2");
    let aged = |order: i64| json!({"created": order});
    let foreign = with(
        pair.channel(aged(5)),
        json!({"creator": OTHER, "depositAsset": ADMIN}),
    );
    pair.run(&foreign, NONE);
    let channels = [
        pair.paying(aged(1), PUBLISHER, 9),
        pair.paying(aged(2), PUBLISHER, 8),
        pair.paying(aged(3), PUBLISHER, 10),
        pair.paying(aged(4), OTHER, 1),
        foreign,
        pair.paying(aged(6), OTHER, 1_000),
    ];
    until("all of them", || market.ids("all").len() == channels.len());
    for (query, expected) in [
        (String::new(), &[0, 1, 2, 3, 4][..]),
        ("all".to_owned(), &[0, 1, 2, 3, 4, 5]),
        ("status=Ready,Exhausted".to_owned(), &[4, 5]),
        ("skip=1&limit=2".to_owned(), &[1, 2]),
        (format!("depositAsset={}", ADMIN.replace("cc", "CC")), &[4]),
        (format!("byCreator={OTHER}"), &[4]),
        (format!("byEarner={OTHER}&all"), &[3, 5]),
        (format!("limitForPublisher={PUBLISHER}"), &[0, 2]),
        // One of this publisher's two campaigns has ended, and so does not count towards the limit.
        (format!("limitForPublisher={OTHER}"), &[0, 1, 2, 3, 4]),
    ] {
        let expected = Vec::from_iter(expected.iter().map(|index| text(&channels[*index]["id"])));
        assert_eq!(market.ids(&query), expected, "{query}");
    }
    market
        .get("/campaigns?byCreator=me")
        .refused_for(400, "invalid_query");
}

#[test]
fn a_silent_or_lying_validator_holds_up_and_changes_nothing_else() {
    let pair = Pair::start();
    let silent = Mock::start();
    let babbler = Mock::start();
    let liar = Validator::start();
    babbler.answer(
        200,
        json!({"channels": [{"id": 7}, null], "totalPages": u64::MAX}),
    );
    for _ in 0..40 {
        let mut stuck = pair.channel(json!({}));
        stuck["spec"]["validators"][1]["url"] = json!(silent.url);
        pair.leader.list(&stuck);
    }
    let urls = [
        &silent.url,
        &babbler.url,
        &liar.server.url,
        &pair.leader.server.url,
    ]
    .map(String::as_str);
    let market = Market::watching(&urls, "");
    let channel = pair.ready(json!({}));
    market.once(&channel, "Ready");
    // No call to the silent validator has timed out yet, or its campaigns would be listed as offline.
    assert_eq!(market.ids("all").len(), 1);
    assert!(silent.asked().len() <= 18);

    liar.list(&with(
        channel.clone(),
        json!({"depositAmount": "0", "targetingRules": [set_price("30")]}),
    ));
    liar.await_listing();
    assert_eq!(
        with(
            market.get("/campaigns").ok()[0].take(),
            json!({"status": null})
        ),
        channel
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_sentrys_answers_are_not_held_while_the_other_is_slow() {
    const CAMPAIGNS: usize = 300;
    let padded = json!({"validatorMessages": [], "padding": "a".repeat(1_000_000)});
    for slow_role in [0, 1] {
        let pair = Pair::start();
        let (slow, wordy) = (Mock::start(), Mock::start());
        wordy.answer(200, &padded);
        for _ in 0..CAMPAIGNS {
            let mut channel = pair.channel(json!({}));
            channel["spec"]["validators"][slow_role]["url"] = json!(slow.url);
            channel["spec"]["validators"][1 - slow_role]["url"] = json!(wordy.url);
            pair.leader.list(&channel);
        }
        let market = pair.market("");
        // The market asks a campaign's leader twice, and its follower once.
        let answers = CAMPAIGNS * (1 + slow_role);
        until("every answer", || wordy.asked().len() >= answers);
        let peak = market.process().peak_mib();
        assert!(peak < 250, "{peak} MiB");
    }
}

#[test]
fn a_state_as_large_as_a_sentry_takes_is_read() {
    // Each balance is as short as one can be, so that the state holds as many earners as possible.
    const EARNERS: usize = (16 << 20) / 49 - 100;
    let pair = Pair::start();
    let channel = pair.channel(json!({}));
    let balances = (0..EARNERS).map(|number| (format!("0x{number:040x}"), json!("0")));
    let mut state = approved(&channel, PUBLISHER, 1);
    state["newState"]["msg"]["balances"] = Value::Object(balances.collect());
    pair.leader.propose(&channel, &state, 600);
    pair.run(&channel, &state);
    // Only the leader is in the settings, so the market calls both a configured server and one that is not.
    let settings = "market.verify_signatures = false\nmarket.poll_interval_ms = 600000";
    let market = Market::watching(&[&pair.leader.server.url], settings);
    let status = market.once(&channel, "Active");
    let balances = status["lastApprovedBalances"].as_object().unwrap();
    assert_eq!(balances.len(), EARNERS);
}

#[test]
fn an_answer_longer_than_any_state_is_no_answer() {
    let pair = Pair::start();
    let channel = pair.ready(json!({}));
    let padded = json!({"padding": "a".repeat(17 << 20)});
    pair.follower.server.answer(200, padded);
    let market = Market::watching(&[&pair.leader.server.url], "");
    let reason = text(&market.once(&channel, "Offline")["reason"]);
    assert!(reason.starts_with("the follower's sentry"), "{reason}");
}

#[test]
fn a_validator_that_does_not_answer_in_time_is_offline() {
    let pair = Pair::start();
    let market = pair.market("market.fetch_timeout_ms = 500");
    let channel = pair.ready(json!({}));
    market.once(&channel, "Ready");
    pair.follower.server.answer_with(|_| None);
    market.once(&channel, "Offline");
}

#[test]
fn a_validator_is_held_to_its_share_of_campaigns() {
    let pair = Pair::start();
    (0..7).for_each(|_| _ = pair.ready(json!({})));
    let market = pair.market("market.max_campaigns_per_validator = 4");
    until("the warning", || {
        market
            .process()
            .output()
            .contains("market.max_campaigns_per_validator")
    });
    until("four campaigns", || market.ids("all").len() == 4);
}

#[test]
fn a_private_address_that_a_campaign_names_is_never_called() {
    let pair = Pair::start();
    let market = Market::watching(
        &[&pair.leader.server.url],
        "market.allow_private_hosts = false",
    );
    let allowing = |validator: &Validator| Market::watching(&[&validator.server.url], "");
    let channels = ["127.0.0.1", "follower.example", "0x7f.1"].map(|host| {
        let mut channel = pair.channel(json!({}));
        channel["spec"]["validators"][1]["url"] =
            json!(format!("http://{host}:{}", pair.follower.server.port()));
        pair.run(&channel, NONE);
        market.once(&channel, "Offline");
        channel
    });
    assert!(pair.follower.server.asked().is_empty());
    let market = allowing(&pair.leader);
    channels
        .iter()
        .for_each(|channel| _ = market.once(channel, "Ready"));
}

#[test]
fn campaigns_and_their_balances_outlive_a_restart_and_their_validators() {
    let pair = Pair::start();
    let mut market = pair.market("");
    let channel = pair.paying(json!({}), PUBLISHER, 5);
    let first_check = market.once(&channel, "Active")["lastChecked"].clone();
    // The market stores a campaign before it polls it again, so a second poll shows that it is stored.
    until("another poll", || {
        market.once(&channel, "Active")["lastChecked"] != first_check
    });
    pair.leader.list_nothing();
    _ = [&pair.leader, &pair.follower].map(|validator| validator.fail(&channel));
    market.crash_and_restart();
    assert_eq!(
        market.once(&channel, "Offline")["lastApprovedBalances"],
        json!({PUBLISHER: "5"})
    );
    market.get("/readyz").ok();
    market.service.stop();
}
