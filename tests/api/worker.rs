use std::sync::Arc;

use crate::support::*;

/// The address [`PUBLISHER`], as it is spelled in signed balances.
pub const PAYEE: &str = "0x00000000000000000000000000000000000000AA";

pub fn pair() -> ([Sentry; 2], String) {
    let sentries = validators(|_| String::new());
    let id = on_both(&sentries, json!({}))["id"]
        .as_str()
        .unwrap()
        .to_owned();
    (sentries, id)
}

pub fn send<'a>(sentries: impl IntoIterator<Item = &'a Sentry>, id: &str, count: usize) {
    for sentry in sentries {
        sentry
            .submit(id, times(count, impression()))
            .by("creator")
            .ok();
    }
}

fn count(sentry: &Sentry, id: &str, from: &str, kind: &str) -> usize {
    let reply = sentry
        .get(&format!("/channel/{id}/validator-messages/{from}/{kind}"))
        .ok();
    reply["validatorMessages"].as_array().unwrap().len()
}

#[test]
fn workers_beside_their_sentries_sign_and_show_it_in_the_metrics() {
    let mut sentries = validators(|role| worker_settings(role) + "worker.interval_ms = 50");
    let id = &on_both(&sentries, json!({}))["id"]
        .as_str()
        .unwrap()
        .to_owned();
    for total in ["15", "30"] {
        send(&sentries, id, 5);
        until("an approval", || {
            sentries
                .iter()
                .all(|sentry| approved(sentry, id) == json!({PAYEE: total}))
        });
    }
    until("heartbeats", || {
        sentries.iter().all(|sentry| {
            [LEADER, FOLLOWER]
                .iter()
                .all(|from| count(sentry, id, from, "Heartbeat") == 1)
        })
    });
    let shows = |sentry: &Sentry, name, holds: fn(f64) -> bool| {
        until(name, || {
            holds(sentry.metric(&format!("worker_{name}")).unwrap())
        })
    };
    sentries[1].stop();
    send(&sentries[..1], id, 1);
    shows(&sentries[0], "undelivered_messages", |count| count == 1.0);
    shows(&sentries[0], "unsigned_age_seconds", |seconds| {
        seconds >= 1.0
    });
    sentries[1].resume();
    shows(&sentries[0], "unsigned_age_seconds", |seconds| {
        seconds == 0.0
    });
    assert_eq!(approved(&sentries[0], id), json!({PAYEE: "33"}));
    assert_eq!(count(&sentries[1], id, LEADER, "NewState"), 3);
}

#[test]
fn a_mark_says_whether_money_waits_for_a_signature() {
    let (sentries, id) = pair();
    let activities = || {
        [0, 1].map(|side| {
            let mut marks = sentries[side].get("/marks").by(ROLES[side]).ok();
            marks["channels"][0]["activity"].take()
        })
    };
    tick_both(&sentries);
    assert_eq!(activities(), ["none", "none"]);
    for _ in 0..2 {
        send(&sentries, &id, 1);
        assert_eq!(activities(), ["unsigned", "unsigned"]);
        tick(&sentries[0], "leader");
        assert_eq!(activities(), ["unsigned", "unsigned"]);
        tick(&sentries[1], "follower");
        assert_eq!(activities()[0], "signed");
    }
}

#[test]
fn a_large_channel_rests_between_states_and_still_signs_everything() {
    let sentries = validators(|role| worker_settings(role) + "worker.interval_ms = 200");
    let channel = on_both(&sentries, json!({}));
    let id = channel["id"].as_str().unwrap();
    let event = |number| json!({"type": "IMPRESSION", "publisher": format!("0x{number:040x}")});
    // These earn a rest of five ticks.
    let events = Vec::from_iter((1_000..11_000).map(event));
    let submit = |events: &[Value]| {
        for sentry in sentries.iter().rev() {
            sentry.submit(id, events).by("creator").ok();
        }
    };
    submit(&events);
    let mut sent = 0;
    until("three states", || {
        submit(&[impression()]);
        sent += 1;
        count(&sentries[0], id, LEADER, "Accounting") >= 3
    });
    // What was held back is signed when the rest ends, though nothing more happens.
    until("the last events", || {
        approved(&sentries[0], id)[PAYEE] == json!((3 * sent).to_string())
    });
    let path = format!("/channel/{id}/validator-messages/{LEADER}/Accounting");
    let books = sentries[0]
        .get(&path)
        .header("prefer", "return=minimal")
        .ok();
    let received = |one: &Value| {
        one["received"]
            .as_str()
            .unwrap()
            .parse::<jiff::Timestamp>()
            .unwrap()
    };
    let times = Vec::from_iter(
        books["validatorMessages"]
            .as_array()
            .unwrap()
            .iter()
            .map(received),
    );
    for pair in times.windows(2) {
        assert!(
            pair[0].duration_since(pair[1]).as_millis() >= 1_000,
            "{times:?}"
        );
    }
}

#[test]
fn a_validator_that_has_lost_all_of_a_channels_events_says_that_it_is_behind() {
    let sentries = validators(|_| String::new());
    let channel = on_both(&sentries, json!({}));
    send(&sentries, channel["id"].as_str().unwrap(), 1);
    tick_both(&sentries);
    for (restored, role) in validators(|_| String::new()).iter().zip(ROLES) {
        restored.add(&channel);
        assert!(
            tick(restored, role).contains("ITS BOOKS ARE BEHIND"),
            "{role}"
        );
    }
}

#[test]
fn what_was_not_delivered_is_sent_by_a_later_process() {
    let (mut sentries, id) = pair();
    send(&sentries, &id, 5);
    sentries[1].stop();
    tick(&sentries[0], "leader");
    sentries[1].resume();
    tick(&sentries[0], "leader");
    sentries[0].stop();
    tick(&sentries[1], "follower");
    worker_at(&sentries[0], &sentries[0].url, "leader")
        .arg("--once")
        .fails_with("no answer from");
    sentries[0].resume();
    tick_both(&sentries);
    tick_both(&sentries);
    for sentry in &sentries {
        assert_eq!(approved(sentry, &id), json!({PAYEE: "15"}));
        assert_eq!(
            [
                count(sentry, &id, LEADER, "NewState"),
                count(sentry, &id, FOLLOWER, "ApproveState")
            ],
            [1, 1]
        );
    }
}

#[test]
fn one_validator_may_sign_both_sides_and_its_key_is_its_identity() {
    let mut sentry = Sentry::stopped(&(worker_settings("follower") + "worker.interval_ms = 50"));
    sentry
        .command(&["serve"])
        .fails_with("and the key in worker.keystore is 0x1563");
    let settings = std::fs::read_to_string(sentry.path("tollgate.toml")).unwrap();
    sentry.write(
        "tollgate.toml",
        settings.replace("identity =", "# identity ="),
    );
    sentry.resume();
    assert_eq!(sentry.get("/identity").ok()["identity"], FOLLOWER);
    let own = json!({"id": FOLLOWER, "url": sentry.url, "fee": "1"});
    let id = sentry.add(&with(
        channel(json!({"validators": [own, own]})),
        json!({"id": "alone", "depositAmount": "6"}),
    ));
    send([&sentry], &id, 2);
    until("an approval", || {
        approved(&sentry, &id) == json!({PAYEE: "4", FOLLOWER: "2"})
    });
    assert_eq!(
        sentry.get("/channel/alone/status").ok()["channel"]["exhausted"],
        json!([true, true])
    );
}

#[test]
fn a_rejection_is_counted_and_does_not_exhaust_the_channel() {
    let (sentries, id) = pair();
    let forged = with(
        crate::messages::message("NewState", 'a'),
        json!({"exhausted": true}),
    );
    let path = format!("/channel/{id}/validator-messages");
    sentries[1]
        .post(&path, &json!({"messages": [forged]}))
        .by("leader")
        .ok();
    let mut command = worker_at(&sentries[1], &sentries[1].url, "follower");
    let mut worker = Process::spawn(command.args([
        "--set",
        "metrics_listen=127.0.0.1:0",
        "--set",
        "worker.interval_ms=50",
    ]));
    let metrics = worker.word_after("metrics at ");
    until("the count", || {
        let text = Request(client().get(&metrics)).expect(200).text;
        text.contains("rejections_total{reason=\"InvalidRootHash\"} 1\n")
            && text.contains("unhealthy_channels 1\n")
    });
    assert_eq!(count(&sentries[0], &id, FOLLOWER, "RejectState"), 1);
    send(&sentries, &id, 1);
}

#[test]
fn a_restored_leader_signs_nothing_lower_until_it_has_caught_up() {
    let (sentries, id) = pair();
    send(&sentries, &id, 5);
    tick_both(&sentries);
    // The leader is replaced, as if from a backup that has the channel and nothing else.
    let [mut leader, follower] = sentries;
    let mut document = leader.get(&format!("/channel/{id}/status")).ok()["channel"].take();
    document.as_object_mut().unwrap().remove("exhausted");
    leader.stop();
    let leader = Sentry::with_settings(&format!(
        "listen = '{}'",
        leader.url.trim_start_matches("http://")
    ));
    leader.add(&document);
    let sentries = [leader, follower];
    send(&sentries, &id, 1);
    assert!(tick(&sentries[0], "leader").contains("BEHIND AN APPROVED STATE"));
    assert_eq!(count(&sentries[0], &id, LEADER, "NewState"), 0);

    worker_at(&sentries[0], &sentries[0].url, "leader")
        .args(["--catch-up", &id])
        .succeeds();
    send(&sentries, &id, 1);
    tick_both(&sentries);
    assert_eq!(approved(&sentries[0], &id), json!({PAYEE: "18"}));
}

/// Starts a server that passes requests on to a sentry, and lets `edit` change each answer.
pub fn relay(
    sentry: &Sentry,
    edit: impl Fn(&str, &mut (u16, Value)) + Send + Sync + 'static,
) -> Mock {
    let relay = Mock::start();
    let url = Arc::new(sentry.url.clone());
    relay.answer_with(move |asked| {
        let reply = asked
            .forward_to(&url, &[])
            .header("authorization", asked.header("authorization").unwrap())
            .send();
        let mut answer = (reply.status, reply.json());
        edit(&asked.path, &mut answer);
        Some((answer.0, answer.1.to_string()))
    });
    relay
}

#[test]
fn the_whole_log_is_read_and_a_broken_chain_is_not_signed() {
    let (sentries, id) = pair();
    let leader = &sentries[0];
    let add_links = |count| {
        for _ in 0..count {
            send([leader], &id, 1);
            leader.page(&id, "leader", i64::MAX);
        }
    };
    add_links(103);
    tick(leader, "leader");
    add_links(2);
    let hiding = relay(leader, |_, (_, body)| {
        if let Some(page) = body.get_mut("events").and_then(Value::as_array_mut) {
            page.retain(|link| link["seq"] != 104);
        }
    });
    let output = worker_at(leader, &hiding.url, "leader")
        .arg("--once")
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("link 104 is bad"));
    tick(&sentries[1], "follower");
    assert_eq!(approved(leader, &id), json!({PAYEE: "309"}));
}

#[test]
fn on_a_sentry_like_adexs_the_floor_is_the_copy_that_verifies() {
    let sentry = Sentry::with_settings(&format!("identity = '{FOLLOWER}'"));
    let vector = vectors("rewritten-state.jsonl").remove(0);
    let id = sentry.add(&with(
        channel(json!({})),
        json!({"id": vector["id"], "depositAmount": vector["deposit"]}),
    ));
    let restated = vector["restated"].clone();
    let plain = adex_sentry(&sentry, move |_, (_, body)| {
        if let Some(state) = body.pointer_mut("/lastApproved/newState/msg") {
            *state = restated.clone();
        }
    });
    for names in [&["honest"][..], &["restated", "lowered"]] {
        let messages = Vec::from_iter(names.iter().map(|name| &vector[name]));
        sentry
            .post(
                &format!("/channel/{id}/validator-messages"),
                &json!({"messages": messages}),
            )
            .by("leader")
            .ok();
        worker_at(&sentry, &plain.url, "follower")
            .arg("--once")
            .succeeds();
    }
    let answers = sentry
        .get(&format!(
            "/channel/{id}/validator-messages/{FOLLOWER}/RejectState"
        ))
        .ok();
    assert_eq!(
        answers["validatorMessages"][0]["msg"]["reason"],
        "InvalidTransition"
    );
}

#[test]
fn a_silent_validator_delays_no_other_channel_and_a_private_one_is_not_called() {
    let sentries = validators(|role| worker_settings(role) + "worker.interval_ms = 50");
    let silent = Mock::start();
    let mut stuck = channel(json!({}));
    stuck["spec"]["validators"][1]["url"] = json!(silent.url);
    let unguarded = Sentry::start();
    unguarded.add(&stuck);
    let mut guarded = worker_at(&unguarded, &unguarded.url, "leader");
    guarded
        .args(["--once", "--set", "worker.allow_private_hosts=false"])
        .succeeds();
    assert!(silent.asked().is_empty());

    for number in 0..40 {
        let id = sentries[0].add(&with(
            stuck.clone(),
            json!({"id": format!("stuck-{number}")}),
        ));
        send(&sentries[..1], &id, 1);
    }
    let id = &on_both(&sentries, json!({}))["id"]
        .as_str()
        .unwrap()
        .to_owned();
    send(&sentries, id, 1);
    until("an approval", || {
        approved(&sentries[0], id) == json!({PAYEE: "3"})
    });
    // The token that the worker sends to the silent validator must be useless for any other request.
    let token = eventually("a post", || {
        silent
            .asked()
            .iter()
            .find_map(|asked| asked.header("authorization").map(str::to_owned))
    });
    sentries[1]
        .get("/marks")
        .header("authorization", &token)
        .expect(401);
}

#[test]
fn on_a_sentry_like_adexs_signing_goes_on_for_as_many_earners_as_the_warning_says() {
    let sentry = Sentry::start();
    let own = json!({"id": LEADER, "url": sentry.url, "fee": "0"});
    let price = json!({"min": "100000000000000000", "max": "100000000000000000"});
    let spec = json!({"validators": [own, own], "pricingBounds": {"IMPRESSION": price}});
    let deposit = json!({"depositAmount": "900000000000000000000"});
    let id = sentry.add(&with(channel(spec), deposit));
    let plain = adex_sentry(&sentry, |_, _| {});
    let pay_and_tick = |numbers: std::ops::Range<usize>| {
        let event = |number| {
            with(
                impression(),
                json!({"publisher": format!("0x{number:040x}")}),
            )
        };
        sentry
            .submit(&id, Vec::from_iter(numbers.map(event)))
            .by("creator")
            .ok();
        let output = worker_at(&sentry, &plain.url, "leader")
            .arg("--once")
            .output();
        let signed = approved(&sentry, &id).as_object().unwrap().len();
        (signed, String::from_utf8(output.unwrap().stderr).unwrap())
    };
    assert_eq!(pay_and_tick(0..100), (100, String::new()));
    for (numbers, expected) in [(100..900, 900), (900..1_424, 1_424), (1_424..2_000, 1_424)] {
        let (signed, log) = pay_and_tick(numbers);
        assert_eq!(signed, expected, "{log}");
        assert!(log.contains("about 1424 earners"), "{log}");
    }
}
