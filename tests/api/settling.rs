//! Acknowledged events end in a signed state, whatever the two validators went through.

use std::process::Command;

use crate::support::*;
use crate::worker::PAYEE;

/// The address [`OTHER`], as it is spelled in signed balances.
const OTHER_PAYEE: &str = "0x00000000000000000000000000000000000000bb";

/// Two validators, and a channel on which an impression pays 1.
struct Pair {
    sentries: [Sentry; 2],
    id: String,
    document: Value,
}

impl Pair {
    fn new(deposit: u64, fee: u64) -> Self {
        let sentries = validators(|_| String::new());
        let validator =
            |id, sentry: &Sentry| json!({"id": id, "url": sentry.url, "fee": fee.to_string()});
        let spec = json!({
            "validators": [validator(LEADER, &sentries[0]), validator(FOLLOWER, &sentries[1])],
            "pricingBounds": {"IMPRESSION": {"min": "1", "max": "10"}},
        });
        let document = with(
            channel(with(spec, open())),
            json!({"depositAmount": deposit.to_string()}),
        );
        let [id, _] = sentries.each_ref().map(|sentry| sentry.add(&document));
        Self {
            sentries,
            id,
            document,
        }
    }

    /// Sends impressions to the sentries at these places: 0 is the leader, and 1 the follower.
    fn send(&self, places: &[usize], publisher: &str, count: usize) {
        let event = with(impression(), json!({"publisher": publisher}));
        self.send_events(places, &times(count, event));
    }

    fn send_events(&self, places: &[usize], events: &[Value]) {
        for place in places {
            self.sentries[*place]
                .submit(&self.id, events)
                .by("creator")
                .ok();
        }
    }

    fn get(&self, place: usize, route: &str) -> Value {
        let path = format!("/channel/{}/{route}", self.id);
        self.sentries[place].get(&path).by("creator").ok()
    }

    /// Returns a `tollgate worker` command for the validator at this place.
    fn worker(&self, place: usize) -> Command {
        let sentry = &self.sentries[place];
        worker_at(sentry, &sentry.url, ROLES[place])
    }

    /// Starts a worker for the validator at this place.
    fn run_worker(&self, place: usize) -> Process {
        Process::spawn(self.worker(place).args(["--set", "worker.interval_ms=50"]))
    }

    /// Replaces the sentry at this place, as if from a backup that has the channel and nothing else.
    fn restore(&mut self, place: usize) {
        let address = self.sentries[place].url.replace("http://", "");
        self.sentries[place].stop();
        let identity = [LEADER, FOLLOWER][place];
        let settings = format!("identity = '{identity}'\nlisten = '{address}'");
        self.sentries[place] = Sentry::with_settings(&settings);
        self.sentries[place].add(&self.document);
    }

    /// Returns a `tollgate channel` command with this verb, which acts on both sentries as the creator.
    fn command(&self, verb: &str) -> Command {
        let mut command = self.sentries[0].command(&["channel", verb, "--channel", &self.id]);
        for sentry in &self.sentries {
            command.args(["--url", &sentry.url, "--token", "creator"]);
        }
        command
    }

    /// Returns the commands that `tollgate channel compare` advises.
    fn advice(&self) -> Vec<String> {
        let text = self.command("compare").succeeds();
        let commands = text.lines().filter_map(|line| line.strip_prefix("  "));
        commands.map(str::to_owned).collect()
    }

    /// Runs a shell command line with the creator's token.
    fn run_line(&self, line: &str) {
        let script = format!("tollgate() {{ '{BINARY}' \"$@\"; }}; {line}");
        let mut shell = command("sh", self.sentries[0].folder(), &["-c", &script]);
        shell.env("TOLLGATE_TOKEN", "creator").succeeds();
    }

    /// Returns the follower's answers as the leader's sentry has them, newest first. Each is given as its reason if it
    /// has one, or else as its type.
    fn answers(&self) -> Vec<Value> {
        let reply = self.get(
            0,
            &format!("validator-messages/{FOLLOWER}/ApproveState+RejectState"),
        );
        let messages = reply["validatorMessages"].as_array().unwrap();
        let word = |message: &Value| message.get("reason").unwrap_or(&message["type"]).clone();
        messages.iter().map(|one| word(&one["msg"])).collect()
    }

    /// Ticks both workers, and returns the approved balances.
    fn settle(&self) -> Value {
        tick_both(&self.sentries);
        approved(&self.sentries[1], &self.id)
    }
}

const BOTH: &[usize] = &[0, 1];

/// Returns the text with one space between its words.
fn words(text: &str) -> String {
    Vec::from_iter(text.split_whitespace()).join(" ")
}

/// Returns a pair whose follower has rejected the leader's state. Both have paid 300 to [`OTHER`], but the leader has
/// missed 240 for [`PUBLISHER`].
fn rejected() -> Pair {
    let pair = Pair::new(1_000, 0);
    pair.send(&[1], PUBLISHER, 240);
    pair.send(BOTH, OTHER, 300);
    assert_eq!(pair.settle(), Value::Null);
    assert_eq!(pair.answers(), ["TooLowHealth"]);
    pair
}

#[test]
fn the_request_that_crosses_the_deposit_is_cut_wherever_a_seal_fell() {
    let pair = Pair::new(300, 0);
    // These requests have no user agent, so all of them are tagged.
    let filters = json!({"mode": "observe", "bots": true});
    crate::filters::put(&pair.sentries[1], &pair.id, filters).ok();
    pair.send(BOTH, PUBLISHER, 10);
    pair.send(BOTH, OTHER, 280);
    pair.sentries[0].log(&pair.id);
    pair.send(BOTH, PUBLISHER, 400);
    assert_eq!(pair.settle(), json!({PAYEE: "20", OTHER_PAYEE: "280"}));
    for place in 0..2 {
        let sentry = &pair.sentries[place];
        assert_eq!(sentry.paid(&pair.id, "IMPRESSION"), 300);
        assert_eq!(sentry.impressions(&pair.id), 690);
        assert_eq!(pair.get(place, "summary")["channel"]["spent"], "300");
        assert_eq!(pair.get(place, "standing")["earned"], "300");
        assert_eq!(
            pair.get(place, "earnings?by=channel&start=0")["rows"][0]["earned"],
            "300"
        );
    }
    let outcomes = pair.get(1, "outcomes?groupBy=outcome&start=0&savings=true");
    assert!(
        outcomes.to_string().contains(r#""wouldSave":"300""#),
        "{outcomes}"
    );
}

#[test]
fn neither_a_larger_refund_nor_the_fees_on_it_cost_health() {
    let missed = Pair::new(1_000, 0);
    missed.send(&[0], PUBLISHER, 300);
    missed.send_events(BOTH, &[close()]);
    assert_eq!(missed.settle(), json!({PAYEE: "300", CREATOR: "700"}));
    assert_eq!(missed.get(1, "standing")["health"], 1_000);

    let closed_on_one = Pair::new(1_000, 200);
    closed_on_one.send(BOTH, PUBLISHER, 100);
    closed_on_one.send_events(&[1], &[close()]);
    let expected = json!({PAYEE: "60", LEADER: "20", FOLLOWER: "20"});
    assert_eq!(closed_on_one.settle(), expected);
}

#[test]
fn a_rejected_state_is_judged_again_and_the_same_verdict_is_not_repeated() {
    let pair = rejected();
    pair.settle();
    assert_eq!(pair.answers(), ["TooLowHealth"]);
    let lenient = ["--once", "--set", "worker.unsignable_permille=700"];
    pair.worker(1).args(lenient).succeeds();
    assert_eq!(pair.settle(), json!({OTHER_PAYEE: "300"}));
    assert_eq!(pair.answers(), ["ApproveState", "TooLowHealth"]);
}

#[test]
fn the_followers_operator_can_accept_a_valid_state_and_no_other() {
    let pair = rejected();
    let accept = |place| {
        let mut command = pair.worker(place);
        command.args(["--accept", &pair.id]);
        command
    };
    let forge = || {
        let forged = crate::messages::message("NewState", 'a');
        crate::messages::tell(&pair.sentries[1], &pair.id, "leader", &[forged]).ok();
    };
    accept(0).fails_with("only its follower can accept");
    forge();
    let shown = words(&accept(1).succeeds());
    let loss = "0.00000000000000024 DAI";
    assert!(shown.contains("health 760 of 1000"), "{shown}");
    assert!(
        shown.contains(&format!("{PUBLISHER} {loss} 0 DAI {loss}")),
        "{shown}"
    );
    assert_eq!(
        approved(&pair.sentries[0], &pair.id),
        json!({OTHER_PAYEE: "300"})
    );
    assert_eq!(pair.get(0, "standing")["isHealthy"], false);
    accept(1).fails_with("is not valid (InvalidRootHash)");

    // The leader sends its real state again, and the follower's approval of it stands.
    pair.settle();
    assert_eq!(pair.answers()[0], "ApproveState");
    assert!(accept(1).succeeds().contains("approved already"));
    pair.send(BOTH, OTHER, 1);
    assert_eq!(pair.settle(), json!({OTHER_PAYEE: "300"}));
    assert_eq!(pair.answers()[0], "TooLowHealth");
}

#[test]
fn a_sentry_that_has_caught_up_serves_the_approved_claim_without_another_event() {
    for restored in 0..2 {
        let mut pair = Pair::new(1_000, 0);
        pair.send(BOTH, PUBLISHER, 400);
        // Events that only the follower gets make the state unhealthy. A worker's metrics show that once it has checked
        // the channel, which is how the test waits for its first step.
        pair.send(&[1], OTHER, 50);
        pair.send_events(BOTH, &[close()]);
        pair.settle();
        // The worker of the validator that is not restored has nothing left to do, so it sleeps after its first step.
        let mut command = pair.worker(1 - restored);
        command.args([
            "--set",
            "worker.interval_ms=50",
            "--set",
            "metrics_listen=127.0.0.1:0",
        ]);
        let mut other = Process::spawn(&mut command);
        let metrics = other.word_after("metrics at ");
        until("its first step", || {
            let text = Request(client().get(&metrics)).expect(200).text;
            text.contains("worker_unhealthy_channels 1\n")
        });
        pair.restore(restored);
        pair.worker(restored)
            .args(["--catch-up", &pair.id])
            .succeeds();
        let _own = pair.run_worker(restored);
        let sentry = &pair.sentries[restored];
        until("the claim", || {
            let claim = sentry.get(&format!("/channel/{}/claims/{PUBLISHER}", pair.id));
            claim.send().json()["amount"] == "400"
        });
        until("the end of the channel", || {
            pair.get(restored, "status")["channel"]["exhausted"] == json!([true, true])
        });
    }
}

#[test]
fn events_are_signed_after_their_channel_has_expired_and_it_gets_no_heartbeat() {
    let mut pair = Pair::new(1_000, 0);
    pair.send(BOTH, PUBLISHER, 5);
    let past = now_ms() / 1_000 - 3_600;
    for sentry in &mut pair.sentries {
        sentry.stop();
        let old = &pair.document["validUntil"];
        sentry.sql(&format!(
            "UPDATE channels SET valid_until = {past}000, \
             document = replace(document, '\"validUntil\":{old}', '\"validUntil\":{past}')"
        ));
        sentry.resume();
        sentry
            .submit(&pair.id, [impression()])
            .refused_for(400, "channel_expired");
    }
    assert_eq!(pair.settle(), json!({PAYEE: "5"}));
    let heartbeats = pair.get(0, &format!("validator-messages/{LEADER}/Heartbeat"));
    assert_eq!(heartbeats["validatorMessages"], json!([]));
    let marks = pair.sentries[0].get("/marks").by("leader").ok();
    assert_eq!(marks["channels"], json!([]));
}

#[test]
fn standing_gives_the_latest_answer_and_the_difference_in_both_directions() {
    let pair = Pair::new(1_000, 0);
    let standing = |place| {
        let standing = pair.get(place, "standing");
        let answer = &standing["answer"];
        let sums = [&standing["leaderAhead"], &standing["followerAhead"]];
        json!([
            standing["isHealthy"],
            answer["type"],
            answer["reason"],
            sums
        ])
    };
    assert_eq!(standing(0), json!([null, null, null, [null, null]]));
    pair.send(BOTH, OTHER, 1);
    pair.send(&[0], OTHER, 13);
    pair.settle();
    assert_eq!(
        standing(0),
        json!([true, "ApproveState", null, ["13", "0"]])
    );
    pair.send(&[1], PUBLISHER, 240);
    pair.send(BOTH, OTHER, 1);
    pair.settle();
    for place in 0..2 {
        assert_eq!(
            standing(place),
            json!([false, "RejectState", "TooLowHealth", ["13", "240"]])
        );
    }
    let show = [
        "channel",
        "show",
        "--channel",
        &pair.id,
        "--token",
        "creator",
    ];
    let shown = pair.sentries[0].command(&show).succeeds();
    assert!(shown.contains("rejected for \"TooLowHealth\""), "{shown}");
}

#[test]
fn compare_shows_books_that_were_caught_up_and_events_that_are_not_sealed() {
    let mut pair = Pair::new(1_000, 0);
    pair.send(BOTH, PUBLISHER, 400);
    pair.settle();
    pair.restore(0);
    let before = words(&pair.command("compare").succeeds());
    assert!(
        before.contains(&format!("{PUBLISHER} 0 400 0 400 -400")),
        "{before}"
    );
    pair.worker(0).args(["--catch-up", &pair.id]).succeeds();
    pair.send(BOTH, PUBLISHER, 1);
    let after = words(&pair.command("compare").succeeds());
    assert!(after.contains("1000 of 1000"), "{after}");
    assert!(
        after.contains(&format!("{PUBLISHER} 1 401 401 401 0")),
        "{after}"
    );
}

#[test]
fn the_command_that_compare_prints_mends_a_gap_once_and_then_the_next() {
    let pair = rejected();
    assert_eq!(
        pair.advice()[1..],
        [format!("tollgate worker --accept {}", pair.id)]
    );
    for paid in ["240", "480"] {
        let mend = &pair.advice()[0];
        pair.send(BOTH, OTHER, 1);
        let printed_again = &pair.advice()[0];
        for line in [mend, mend, printed_again] {
            pair.run_line(line);
        }
        assert_eq!(pair.settle()[PAYEE], paid);
        pair.send(&[1], PUBLISHER, 240);
    }
    let lasting = format!(
        "SELECT count(*) FROM uploads WHERE expires > {}",
        now_ms() + 400 * DAY_MS
    );
    assert_eq!(pair.sentries[0].sql(&lasting), "2");
}

#[test]
fn after_a_restore_compare_asks_for_the_catch_up_and_then_only_for_what_was_unsigned() {
    let mut pair = Pair::new(1_000, 0);
    pair.send(BOTH, PUBLISHER, 400);
    pair.settle();
    pair.send(BOTH, PUBLISHER, 7);
    pair.restore(0);
    assert_eq!(
        pair.advice(),
        [format!("tollgate worker --catch-up {}", pair.id)]
    );
    pair.worker(0).args(["--catch-up", &pair.id]).succeeds();
    assert!(
        pair.command("compare")
            .succeeds()
            .contains("Do not run an earlier upload again")
    );
    pair.run_line(&pair.advice()[0]);
    assert_eq!(pair.settle(), json!({PAYEE: "407"}));
    assert_eq!(pair.advice(), [""; 0]);
}

#[test]
fn close_tells_its_cost_and_stops_before_a_state_that_would_be_rejected() {
    let pair = Pair::new(1_000, 100);
    pair.send(BOTH, OTHER, 100);
    pair.send(&[1], PUBLISHER, 400);
    let state = || pair.get(0, "summary")["channel"]["state"].clone();
    pair.command("close")
        .arg("--yes")
        .fails_with("would reject the last state");
    assert_eq!(state(), "active");

    pair.run_line(&pair.advice()[0]);
    pair.command("close").fails_with(
        "Of the 0.0000000000000005 DAI that is not spent, 0.0000000000000004 DAI goes back to the \
         creator, and the validators take 0.0000000000000001 DAI as their fee.",
    );
    pair.command("close").arg("--yes").succeeds();
    assert_eq!(pair.settle()[CREATOR], "400");

    let slight = Pair::new(1_000, 0);
    slight.send(&[1], PUBLISHER, 200);
    slight
        .command("close")
        .fails_with("the follower has counted 0.0000000000000002 DAI for publishers");

    let forced = rejected();
    forced
        .command("close")
        .args(["--yes", "--force"])
        .succeeds();
    forced.settle();
    assert_eq!(
        forced.advice(),
        [format!("tollgate worker --accept {}", forced.id)]
    );
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn nodes_together_pass_neither_the_cap_on_earners_nor_the_deposit() {
    let backends = Backends::start();
    let nodes = backends.nodes(2, "limits.max_earners = 40");
    let capped = nodes[0].register(open());
    let statuses = in_parallel(12, |turn| {
        let event = |number| {
            with(
                click(),
                json!({"publisher": format!("0x{turn:038x}{number:02x}")}),
            )
        };
        let request = nodes[turn % 2].submit(&capped, Vec::from_iter((0..10).map(event)));
        request.send().status
    });
    let count = |wanted| statuses.iter().filter(|status| **status == wanted).count();
    assert_eq!([count(200), count(403)], [4, 8]);
    assert_eq!(nodes[0].paid(&capped, "CLICK"), 40 * 7);

    let small = nodes[0].add(&with(channel(open()), json!({"depositAmount": "100"})));
    let statuses = in_parallel(8, |turn| {
        nodes[turn % 2]
            .submit(&small, times(10, click()))
            .send()
            .status
    });
    let accepted = statuses.iter().filter(|status| **status == 200).count();
    let log = nodes[1].log(&small);
    assert_eq!(total(&log, "CLICK", "eventCounts"), 10 * accepted as u128);
    assert_eq!(total(&log, "CLICK", "eventPayouts"), 100);
}

#[test]
fn a_sentry_that_has_caught_up_cuts_where_the_other_does() {
    let mut pair = Pair::new(1_000, 0);
    pair.send(BOTH, PUBLISHER, 400);
    pair.settle();
    pair.restore(0);
    let path = format!("/channel/{}/catch-up", pair.id);
    let closing = json!({"lastEvAggr": "1970-01-01T00:00:00.000Z", "spent": "0", "closed": true});
    pair.sentries[0]
        .post(&path, &closing)
        .by("follower")
        .expect(403);
    for _ in 0..2 {
        pair.worker(0).args(["--catch-up", &pair.id]).succeeds();
        pair.send(BOTH, PUBLISHER, 5);
    }
    pair.sentries[0].crash_and_restart();
    assert_eq!(pair.get(0, "summary")["channel"]["spent"], "410");
    pair.send(BOTH, OTHER, 500);
    pair.send(BOTH, PUBLISHER, 400);
    assert_eq!(pair.settle(), json!({PAYEE: "500", OTHER_PAYEE: "500"}));
    pair.sentries[0]
        .submit(&pair.id, [impression()])
        .expect(410);
}

#[test]
fn a_mend_pays_no_more_than_the_gap_from_whichever_country_it_is_sent() {
    let pair = Pair::new(1_000, 0);
    let retarget = |rules: Value| {
        let update = json!({"type": "UPDATE_TARGETING", "targetingRules": rules});
        pair.send_events(BOTH, &[update]);
    };
    let is_us = json!({"eq": [{"get": "country"}, "US"]});
    let dearer = json!({"set": ["price.IMPRESSION", {"bn": "5"}]});
    pair.send(&[1], PUBLISHER, 100);
    for (rules, count) in [
        (json!([{"if": [is_us, dearer]}]), 10),
        (json!([dearer]), 20),
        (json!([{"onlyShowIf": is_us}]), 100),
    ] {
        retarget(rules);
        let mend = &pair.advice()[0];
        assert!(mend.contains(&format!("{PUBLISHER},{count} |")), "{mend}");
    }
    retarget(json!([{"onlyShowIf": false}, {"onlyShowIf": is_us}]));
    let paused = pair.command("compare").succeeds();
    assert!(
        paused.contains("paused") && !paused.contains("submit"),
        "{paused}"
    );
}

#[test]
fn a_follower_like_adexs_is_sent_nothing_in_haste_and_would_count_the_refund() {
    let pair = Pair::new(1_000, 0);
    pair.send(&[0], PUBLISHER, 300);
    let plain = adex_sentry(&pair.sentries[1], |_, _| {});
    let command = |verb| {
        let mut command = pair.sentries[0].command(&["channel", verb, "--channel", &pair.id]);
        command.args([
            "--url",
            &pair.sentries[0].url,
            "--url",
            &plain.url,
            "--token",
            "creator",
        ]);
        command
    };
    let text = command("compare").succeeds();
    assert!(
        text.contains("--wait 120") && !text.contains("submit"),
        "{text}"
    );
    command("close")
        .arg("--yes")
        .fails_with("would reject the last state");
    pair.command("close").arg("--yes").succeeds();
}

#[test]
fn an_upload_that_a_tollgate_lacks_is_not_to_be_sent_to_adex_again() {
    let pair = Pair::new(1_000, 0);
    pair.send(&[1], PUBLISHER, 300);
    pair.sentries[1].log(&pair.id);
    let plain = adex_sentry(&pair.sentries[1], |_, _| {});
    let mut compare = pair.sentries[0].command(&["channel", "compare", "--channel", &pair.id]);
    compare.args(["--url", &pair.sentries[0].url, "--url", &plain.url]);
    let text = compare.args(["--token", "creator"]).succeeds();
    assert!(text.contains("this validator's --url alone"), "{text}");
}

#[test]
fn an_upload_that_a_catch_up_has_paid_is_not_sent_again() {
    let mut pair = Pair::new(1_000, 0);
    let upload = |pair: &Pair| {
        let sentry = &pair.sentries[1];
        sentry.write(
            "rows.csv",
            format!("type,publisher,count\nIMPRESSION,{PUBLISHER},300\n"),
        );
        let mut command = sentry.command(&["submit", "rows.csv", "--channel", &pair.id]);
        for sentry in &pair.sentries {
            command.args(["--url", &sentry.url, "--token", "creator"]);
        }
        command
    };
    upload(&pair).succeeds();
    pair.settle();
    pair.restore(0);
    pair.worker(0).args(["--catch-up", &pair.id]).succeeds();
    upload(&pair).fails_with("its catch-up may have paid them too");
    assert_eq!(pair.settle(), json!({PAYEE: "300"}));
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn the_dashboard_shows_a_rejection_and_does_not_close_over_it() {
    let pair = rejected();
    let given = json!({"url": pair.sentries[0].url, "id": pair.id});
    let shown = node("rejected.js", &given).succeeds();
    let note = "TooLowHealth: the follower counts 0.00000000000000024 DAI more";
    assert!(
        shown.contains("rejected") && shown.contains(note),
        "{shown}"
    );
    assert_eq!(pair.get(0, "summary")["channel"]["state"], "active");
}
