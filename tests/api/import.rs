use crate::messages::{listed, message, summary};
use crate::support::*;

/// The time 2025-10-25T23:30:00Z, which is in the night when Sofia's clocks went back.
const NIGHT: i64 = 1_761_435_000_000;
const HOUR_MS: i64 = 3_600_000;

fn aggregate(number: u32, channel: &str, created: i64, earner: &str, paid: u32) -> Value {
    json!({"_id": {"$oid": format!("{number:024x}")}, "channelId": channel, "created": {"$date": {"$numberLong": created.to_string()}},
           "events": {"IMPRESSION": {"eventCounts": {earner: "1"}, "eventPayouts": {earner: paid.to_string()}}}})
}

fn lines(documents: &[Value]) -> String {
    documents
        .iter()
        .map(|document| format!("{document}\n"))
        .collect()
}

fn import(sentry: &Sentry) -> std::process::Command {
    sentry.command(&[
        "import",
        "--channels",
        "channels",
        "--aggregates",
        "aggregates",
        "--messages",
        "messages",
    ])
}

/// Returns a stopped sentry whose folder has export files for the channels `live` and `lapsed`. Also returns those two
/// channels as the exporting sentry served them.
fn exported() -> (Sentry, [Value; 2]) {
    let sentry = Sentry::stopped("");
    let rules = json!([{"set": ["price.IMPRESSION", {"bn": "4"}]}]);
    let live = with(
        channel(open()),
        json!({"id": "live", "depositAmount": "18", "targetingRules": rules, "exhausted": [true]}),
    );
    let lapsed = with(
        channel(allow(json!([limit("retina", 1)]))),
        json!({"id": "lapsed", "validUntil": 1000}),
    );
    let channels = [
        with(json!({"_id": "live"}), live.clone()),
        with(
            lapsed.clone(),
            json!({"validUntil": {"$numberLong": "1000"}}),
        ),
    ];
    sentry.write("channels", format!("{:#}", json!(channels)));
    let first = aggregate(1, "live", NIGHT, PUBLISHER, 1);
    let aggregates = [
        aggregate(2, "live", NIGHT + 2 * HOUR_MS, PUBLISHER, 8),
        first.clone(),
        aggregate(3, "live", NIGHT + HOUR_MS, PUBLISHER, 4),
        aggregate(4, "live", NIGHT, &PUBLISHER.replace('a', "A"), 2),
        with(
            aggregate(5, "live", NIGHT + 1, OTHER, 0),
            json!({"events": {}}),
        ),
        first,
    ];
    sentry.write("aggregates", lines(&aggregates));
    let envelope = |from, received: &str, msg| json!({"channelId": "live", "from": from, "received": {"$date": received}, "msg": msg});
    let messages = [
        envelope(
            FOLLOWER,
            "2025-10-26T00:00:02Z",
            message("ApproveState", 'a'),
        ),
        envelope(LEADER, "2025-10-26T00:00:01Z", message("NewState", 'a')),
    ];
    sentry.write("messages", lines(&messages));
    (sentry, [live, lapsed])
}

#[test]
fn an_export_is_served_as_before_and_a_second_run_changes_nothing() {
    let (mut sentry, channels) = exported();
    let report = |added: [u8; 3], kept: [u8; 3]| -> String {
        let names = ["channels", "aggregates", "messages"];
        (0..3)
            .map(|at| {
                format!(
                    "{}: {} imported, {} already there\n",
                    names[at], added[at], kept[at]
                )
            })
            .collect()
    };
    assert_eq!(import(&sentry).succeeds(), report([2, 3, 2], [0; 3]));
    sentry.resume();
    import(&sentry).fails_with("another tollgate process");
    for channel in channels {
        let served = sentry
            .get(&format!(
                "/channel/{}/status",
                channel["id"].as_str().unwrap()
            ))
            .ok();
        assert_eq!(served["channel"].to_string(), channel.to_string());
    }
    assert_eq!(
        summary(&listed(&sentry, "live", "")),
        "ApproveState:a NewState:a"
    );
    let approved = sentry.get("/channel/live/last-approved").ok();
    assert_eq!(
        approved["lastApproved"]["newState"]["received"],
        "2025-10-26T00:00:01.000Z"
    );

    sentry.submit("live", [impression()]).ok();
    sentry
        .submit("live", [impression()])
        .refused(410, "channel is exhausted");
    let log = sentry.log("live");
    assert_eq!(
        rows(&log, "IMPRESSION", "eventPayouts")
            .map(|(_, paid)| paid)
            .collect::<Vec<_>>(),
        [3, 4, 8, 3]
    );
    assert_eq!(
        log[..3]
            .iter()
            .map(|link| millis_of(&link["created"]) - NIGHT)
            .collect::<Vec<_>>(),
        [0, HOUR_MS, 2 * HOUR_MS]
    );
    assert!(
        sentry
            .command(&["verify", "--channel", "live"])
            .succeeds()
            .starts_with("ok: 4 links")
    );

    sentry.stop();
    assert_eq!(import(&sentry).succeeds(), report([0; 3], [2, 3, 2]));
    sentry.resume();
    assert_eq!(sentry.log("live"), log);
    let points = |query: &str| {
        let path = format!(
            "/analytics/live?metric=eventPayouts&start=2025-10-25&end=2025-10-27T00:00+02:00&{query}"
        );
        let reply = sentry.get(&path).by("creator").ok();
        let minutes = |point: &Value| (point["time"].as_i64().unwrap() - NIGHT) / 60_000;
        json!(
            reply["aggr"]
                .as_array()
                .unwrap()
                .iter()
                .map(|point| json!([minutes(point), point["value"]]))
                .collect::<Vec<_>>()
        )
    };
    assert_eq!(
        points("timeframe=day&timezone=Europe/Sofia"),
        json!([[-30, "3"], [30, "4"], [90, "8"]])
    );
    assert_eq!(
        points("timeframe=month&timezone=Europe/Sofia"),
        json!([[-150, "15"]])
    );
    assert_eq!(points("timeframe=month"), json!([[-1410, "3"], [30, "12"]]));
    assert_eq!(points("limit=1"), json!([[0, "3"]]));
}

#[test]
fn a_bad_document_is_named_by_line_and_nothing_is_imported() {
    let good = aggregate(1, "live", NIGHT, PUBLISHER, 1);
    for (file, text, error) in [
        (
            "channels",
            "[\n{\"id\": \"a\"}]".into(),
            "channels, line 2: \"creator\" is required",
        ),
        (
            "aggregates",
            format!("{good}\n\n{{\"channelId\":"),
            "aggregates, line 3: the document is not valid JSON",
        ),
        (
            "aggregates",
            lines(&[good.clone(), aggregate(2, "absent", NIGHT, OTHER, 1)]),
            "line 2: the channel absent is unknown",
        ),
        (
            "messages",
            lines(&[json!({"channelId": "live", "from": OTHER})]),
            "line 1: \"from\" is not a validator",
        ),
    ] {
        let (mut sentry, _) = exported();
        sentry.write(file, text);
        import(&sentry).fails_with(error);
        sentry.resume();
        sentry.get("/channel/live/status").expect(404);
    }
}

#[test]
fn a_later_export_adds_to_the_log_but_never_behind_its_head() {
    let (mut sentry, [live, _]) = exported();
    import(&sentry).succeeds();
    sentry.write(
        "aggregates",
        lines(&[aggregate(6, "live", NIGHT + 5, OTHER, 1)]),
    );
    import(&sentry).fails_with("a worker would never read it");
    let refund = json!({"CLOSE": {"eventCounts": {CREATOR: 1}, "eventPayouts": {CREATOR: "18"}}});
    sentry.write(
        "aggregates",
        lines(&[with(
            aggregate(7, "live", NIGHT + 3 * HOUR_MS, OTHER, 0),
            json!({"events": refund}),
        )]),
    );
    sentry.write(
        "channels",
        lines(&[with(live.clone(), json!({"depositAmount": "19"}))]),
    );
    import(&sentry).fails_with("another channel with the id live");
    sentry.write(
        "channels",
        lines(&[with(live, json!({"targetingRules": []}))]),
    );
    import(&sentry).succeeds();
    sentry.resume();
    assert_eq!(
        sentry.get("/channel/live/status").ok()["channel"]["targetingRules"],
        json!([])
    );
    sentry.submit("live", [impression()]).expect(410);
    sentry.submit("live", [close()]).by("creator").ok();
    assert_eq!(sentry.paid("live", "CLOSE"), 18);
}

#[test]
fn junk_earners_are_left_out_and_counted() {
    let (mut sentry, _) = exported();
    let rows = [(1, PUBLISHER), (2, "undefined"), (3, "0x12")];
    sentry.write(
        "aggregates",
        lines(&rows.map(|(number, earner)| aggregate(number, "live", NIGHT, earner, 5))),
    );
    let output = import(&sentry).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("left out 2 rows"));
    sentry.resume();
    assert_eq!(sentry.paid("live", "IMPRESSION"), 5);
}

#[test]
fn a_log_that_passes_its_deposit_is_kept_whole_and_no_figure_passes_it() {
    let (mut sentry, _) = exported();
    let aggregates = [
        aggregate(1, "live", NIGHT, PUBLISHER, 15),
        aggregate(2, "live", NIGHT + 1, OTHER, 15),
    ];
    sentry.write("aggregates", lines(&aggregates));
    import(&sentry).succeeds();
    sentry.resume();
    assert_eq!(sentry.paid("live", "IMPRESSION"), 30);
    let get = |route| {
        sentry
            .get(&format!("/channel/live/{route}"))
            .by("creator")
            .ok()
    };
    assert_eq!(get("summary")["channel"]["spent"], "18");
    let rows = &get("earnings?start=0")["rows"];
    assert_eq!([&rows[0]["earned"], &rows[1]["earned"]], ["15", "3"]);
}

#[test]
fn an_earner_without_its_prefix_is_imported_and_a_log_that_left_one_out_goes_on() {
    let (mut sentry, _) = exported();
    let bare = &OTHER[2..];
    let mut aggregates = vec![aggregate(1, "live", NIGHT + 1, PUBLISHER, 1)];
    sentry.write("aggregates", lines(&aggregates));
    import(&sentry).succeeds();
    for (number, after) in [(2, 0), (3, 1), (4, 2)] {
        aggregates.push(aggregate(number, "live", NIGHT + after, bare, 2));
    }
    sentry.write("aggregates", lines(&aggregates));
    assert!(
        import(&sentry)
            .succeeds()
            .contains("aggregates: 1 imported, 2 already there")
    );
    sentry.resume();
    assert_eq!(sentry.paid("live", "IMPRESSION"), 3);
}
