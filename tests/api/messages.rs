use crate::support::*;

pub fn message(kind: &str, root: char) -> Value {
    let more = match kind {
        "NewState" => json!({"balances": {PUBLISHER: "3"}}),
        "ApproveState" => json!({"isHealthy": true}),
        "RejectState" => json!({"reason": "InvalidRootHash"}),
        "Heartbeat" => json!({"timestamp": "2026-01-01T00:00:00.000Z"}),
        _ => {
            json!({"lastEvAggr": "2026-01-01T00:00:00Z", "balances": {OTHER: "1"}, "balancesBeforeFees": {OTHER: "1"}})
        }
    };
    with(
        json!({"type": kind, "stateRoot": root.to_string().repeat(64), "signature": "0x00"}),
        more,
    )
}

pub fn tell(sentry: &Sentry, id: &str, who: &str, messages: &[Value]) -> Request {
    sentry
        .post(
            &format!("/channel/{id}/validator-messages"),
            &json!({"messages": messages}),
        )
        .by(who)
}

/// Returns a line that gives each message as its type and the first character of its state root, as in `NewState:a`.
pub fn summary(envelopes: &Value) -> String {
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let each = envelopes
        .as_array()
        .unwrap()
        .iter()
        .map(|one| text(&one["msg"]["type"]) + ":" + &text(&one["msg"]["stateRoot"])[..1]);
    each.collect::<Vec<_>>().join(" ")
}

pub fn listed(sentry: &Sentry, id: &str, rest: &str) -> Value {
    sentry
        .get(&format!("/channel/{id}/validator-messages{rest}"))
        .ok()["validatorMessages"]
        .take()
}

#[test]
fn the_shape_is_checked_first_and_nothing_is_stored_in_part() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    for (kind, wrong, field) in [
        ("NewState", json!({"type": "OldState"}), "type"),
        (
            "NewState",
            json!({"stateRoot": "ab", "signature": null}),
            "stateRoot",
        ),
        ("NewState", json!({"balances": {}}), "balances"),
        (
            "NewState",
            json!({"balances": {PUBLISHER: 3}}),
            &format!("balances.{PUBLISHER}"),
        ),
        ("NewState", json!({"balances": {"me": "3"}}), "balances.me"),
        ("ApproveState", json!({"isHealthy": "yes"}), "isHealthy"),
        ("RejectState", json!({"reason": null}), "reason"),
        ("Heartbeat", json!({"timestamp": "noon"}), "timestamp"),
        (
            "Accounting",
            json!({"balancesBeforeFees": {}}),
            "balancesBeforeFees",
        ),
    ] {
        for who in ["leader", "other"] {
            let messages = [
                message("Heartbeat", 'a'),
                with(message(kind, 'a'), wrong.clone()),
            ];
            tell(&sentry, &id, who, &messages).names_field(&format!("messages.1.{field}"));
        }
    }
    for who in ["", "creator", "admin"] {
        tell(&sentry, &id, who, &[message("Heartbeat", 'a')]).expect(401);
    }
    assert_eq!(listed(&sentry, &id, ""), json!([]));
}

#[test]
fn messages_are_listed_newest_first_by_sender_and_type() {
    let mut sentry = Sentry::start();
    let id = sentry.register(json!({}));
    tell(
        &sentry,
        &id,
        "leader",
        &[message("NewState", 'a'), message("Accounting", 'b')],
    )
    .ok();
    tell(
        &sentry,
        &id,
        "follower",
        &[message("RejectState", 'c'), message("ApproveState", 'd')],
    )
    .ok();
    tell(
        &sentry,
        &id,
        "leader",
        &times(11, message("Heartbeat", 'e')),
    )
    .ok();
    sentry.crash_and_restart();
    assert_eq!(
        summary(&listed(&sentry, &id, "?limit=99")),
        ["Heartbeat:e"; 10].join(" ")
    );
    assert_eq!(
        summary(&listed(&sentry, &id, &format!("/{FOLLOWER}"))),
        "ApproveState:d RejectState:c"
    );
    assert_eq!(
        summary(&listed(
            &sentry,
            &id,
            &format!("/{LEADER}/NewState+Accounting")
        )),
        "Accounting:b NewState:a"
    );
    assert_eq!(listed(&sentry, &id, &format!("/{OTHER}")), json!([]));
    let latest = listed(
        &sentry,
        &id,
        &format!("/{}/NewState%2BAccounting?limit=1", LEADER.to_lowercase()),
    );
    assert_eq!(
        latest,
        json!([{"from": LEADER, "received": latest[0]["received"], "msg": message("Accounting", 'b')}])
    );
}

#[test]
fn last_approved_is_the_followers_latest_approval_with_its_state() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    let approved = |query: &str| {
        sentry
            .get(&format!("/channel/{id}/last-approved{query}"))
            .ok()
    };
    tell(
        &sentry,
        &id,
        "leader",
        &[
            message("NewState", 'a'),
            message("NewState", 'b'),
            message("ApproveState", 'b'),
        ],
    )
    .ok();
    assert_eq!(approved(""), json!({"lastApproved": null}));
    tell(
        &sentry,
        &id,
        "follower",
        &[message("ApproveState", 'a'), message("Heartbeat", 'f')],
    )
    .ok();
    tell(
        &sentry,
        &id,
        "leader",
        &['1', '2', '3'].map(|root| message("Heartbeat", root)),
    )
    .ok();
    let reply = approved("?withHeartbeat=true");
    let pair = json!([
        reply["lastApproved"]["newState"],
        reply["lastApproved"]["approveState"]
    ]);
    assert_eq!(summary(&pair), "NewState:a ApproveState:a");
    assert_eq!(
        summary(&reply["heartbeats"]),
        "Heartbeat:3 Heartbeat:2 Heartbeat:f"
    );
    tell(
        &sentry,
        &id,
        "follower",
        &[message("NewState", 'c'), message("ApproveState", 'c')],
    )
    .ok();
    assert_eq!(
        approved("?withHeartbeat=false"),
        json!({"lastApproved": null})
    );
}

#[test]
fn a_channel_is_exhausted_once_both_validators_say_so() {
    let mut sentry = Sentry::start();
    let id = sentry.register(open());
    let flags = |sentry: &Sentry| {
        sentry.get(&format!("/channel/{id}/status")).ok()["channel"]["exhausted"].take()
    };
    let exhausted = [with(message("Heartbeat", 'a'), json!({"exhausted": true}))];
    tell(&sentry, &id, "follower", &exhausted).ok();
    assert_eq!(flags(&sentry), json!([null, true]));
    sentry.submit(&id, [impression()]).ok();
    tell(&sentry, &id, "leader", &exhausted).ok();
    sentry.crash_and_restart();
    assert_eq!(flags(&sentry), json!([true, true]));
    sentry
        .submit(&id, [close()])
        .by("creator")
        .refused(410, "channel is exhausted");
}

#[test]
fn a_state_may_hold_many_earners() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    let balances: Value = (0..20_000)
        .map(|earner| (format!("0x{earner:040x}"), json!("1")))
        .collect();
    let state = with(message("NewState", 'a'), json!({"balances": balances}));
    tell(&sentry, &id, "leader", std::slice::from_ref(&state)).ok();
    assert_eq!(listed(&sentry, &id, "")[0]["msg"], state);
}

#[test]
fn cfg_gives_numbers_and_no_secret() {
    let sentry = Sentry::with_settings(
        "channels.minimum_deposit = '1000000000000000000000001'\nauth.tokens = { hush = '0x00000000000000000000000000000000000000cc' }",
    );
    let reply = sentry.get("/cfg").expect(200);
    assert!(
        reply
            .text
            .contains(r#""MINIMAL_DEPOSIT":1000000000000000000000001,"#)
            && !reply.text.contains("hush")
    );
    for name in [
        "HEARTBEAT_TIME",
        "MAX_CHANNELS",
        "CHANNELS_FIND_LIMIT",
        "EVENTS_FIND_LIMIT",
        "MINIMAL_FEE",
    ] {
        assert!(reply.json()[name].is_u64(), "{name}");
    }
}

#[test]
fn superseded_messages_go_by_count_and_by_size_but_not_the_approved_state() {
    let sentry =
        Sentry::with_settings("limits = { messages_kept = 10, message_bytes_kept = 65536 }");
    let id = sentry.register(open());
    let count = |kind| {
        sentry.sql(&format!(
            "SELECT count(*) FROM messages WHERE kind = '{kind}'"
        ))
    };
    tell(&sentry, &id, "leader", &[message("NewState", 'a')]).ok();
    tell(&sentry, &id, "follower", &[message("ApproveState", 'a')]).ok();
    tell(
        &sentry,
        &id,
        "leader",
        &times(500, message("NewState", 'b')),
    )
    .ok();
    assert_eq!(count("NewState"), "11");
    let approved = sentry.get(&format!("/channel/{id}/last-approved")).ok();
    assert_eq!(
        approved["lastApproved"]["newState"]["msg"],
        message("NewState", 'a')
    );

    let rejection = |bytes| json!({"type": "RejectState", "reason": "a".repeat(bytes)});
    for (bytes, kept) in [(30_000, "1"), (30_000, "2"), (30_000, "2"), (99_000, "1")] {
        tell(&sentry, &id, "follower", &[rejection(bytes)]).ok();
        assert_eq!(count("RejectState"), kept);
    }
}

#[test]
fn a_page_of_large_messages_is_cut_short() {
    let sentry = Sentry::with_settings("limits.message_bytes_kept = 100000000");
    let id = sentry.register(open());
    let rejection = [json!({"type": "RejectState", "reason": "a".repeat(6 << 20)})];
    for _ in 0..3 {
        tell(&sentry, &id, "follower", &rejection).ok();
    }
    let page = sentry
        .get(&format!("/channel/{id}/validator-messages"))
        .ok();
    assert_eq!(page["validatorMessages"].as_array().unwrap().len(), 2);
}

#[test]
fn a_leader_cannot_rewrite_or_crowd_out_an_approved_state() {
    let sentry = Sentry::with_settings("limits.messages_kept = 10");
    let vector = vectors("rewritten-state.jsonl").remove(0);
    let id = sentry.add(&with(channel(json!({})), json!({"id": vector["id"]})));
    let post = |who, messages: Vec<Value>| {
        sentry
            .post(
                &format!("/channel/{id}/validator-messages"),
                &json!({"messages": messages}),
            )
            .by(who)
            .ok();
    };
    post(
        "leader",
        vec![vector["restated"].clone(), vector["honest"].clone()],
    );
    let approval = with(
        message("ApproveState", 'a'),
        json!({"stateRoot": vector["honest"]["stateRoot"]}),
    );
    post("follower", vec![approval]);
    post("leader", times(30, vector["restated"].clone()));
    sentry
        .command(&["prune", "--keep-messages", "0s"])
        .succeeds();
    let approved = sentry.get(&format!("/channel/{id}/last-approved")).ok();
    assert_eq!(
        approved["lastApproved"]["newState"]["msg"],
        vector["honest"]
    );
    // No claim is served, because the approval's signature is not a real one.
    let earner = vector["own"].as_object().unwrap().keys().next().unwrap();
    sentry
        .get(&format!("/channel/{id}/claims/{earner}"))
        .expect(404);
    sentry.command(&["claim", "--earner", earner]).succeeds();
}

#[test]
fn a_post_may_depend_on_the_last_and_marks_change_with_all_but_heartbeats() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    let path = format!("/channel/{id}/validator-messages");
    let post = |kind, digit| {
        sentry
            .post(&path, &json!({"messages": [message(kind, digit)]}))
            .by("leader")
    };
    let marks = || sentry.get("/marks").by("follower").ok()["channels"].clone();
    let first = marks();
    post("Heartbeat", 'a').ok();
    assert_eq!((marks(), &first[0]["id"]), (first.clone(), &json!(id)));
    sentry.submit(&id, [impression()]).ok();
    let second = marks();
    post("NewState", 'a').header("follows-state", "none").ok();
    assert!(first != second && second != marks());

    post("NewState", 'b')
        .header("follows-state", "none")
        .refused_for(412, "state_moved");
    post("NewState", 'b')
        .header("follows-state", &"a".repeat(64))
        .ok();
    let short = sentry.get(&path).header("prefer", "return=minimal").ok();
    assert_eq!(
        short["validatorMessages"][0]["msg"],
        with(message("NewState", 'b'), json!({"balances": null}))
    );
    assert_eq!(
        sentry.get("/marks").by("other").ok(),
        json!({"channels": []})
    );
}

#[test]
fn one_wrong_balance_among_many_is_named() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    let mut state = message("NewState", 'a');
    state["balances"] = Value::from_iter((0..200).map(|earner| (format!("0x{earner:040x}"), "5")));
    tell(&sentry, &id, "leader", &[state.clone()]).ok();
    let stored = sentry
        .get(&format!("/channel/{id}/validator-messages"))
        .ok();
    assert_eq!(stored["validatorMessages"][0]["msg"], state);
    let sound = state.clone();
    state["balances"][PUBLISHER] = json!("-5");
    tell(&sentry, &id, "leader", &[sound, state])
        .names_field(&format!("messages.1.balances.{PUBLISHER}"));
}
