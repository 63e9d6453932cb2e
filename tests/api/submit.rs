use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use crate::support::*;

fn submit(sentry: &Sentry, id: &str, urls: &[&str]) -> Command {
    let mut command = sentry.command(&[
        "submit",
        "events.csv",
        "--channel",
        id,
        "--token",
        "creator",
    ]);
    command.args(urls.iter().flat_map(|url| ["--url", url]));
    command
}

#[test]
fn a_file_is_paid_once_on_both_validators_unless_sent_again_on_purpose() {
    let (sentries, channel) = two_sentries(
        json!({"targetingRules": [{"onlyShowIf": {"neq": [{"get": "adSlotId"}, "bad"]}}]}),
    );
    let id = channel["id"].as_str().unwrap();
    let urls = sentries.each_ref().map(|sentry| &*sentry.url);
    // Several batches of this file have identical bytes, and each must still be paid.
    sentries[0].write(
        "events.csv",
        format!(
            "Type;Publisher;Ad Slot;Count\nimpression;{PUBLISHER};;7000\nclick;{OTHER};bad;2\n"
        ),
    );
    let summary = |note: &str| {
        urls.map(|url| format!("{url}: 7000 accepted{note}, 2 skipped (2 targeting)\n"))
            .concat()
    };
    assert_eq!(submit(&sentries[0], id, &urls).succeeds(), summary(""));
    assert_eq!(
        submit(&sentries[0], id, &urls).succeeds(),
        summary(" (7000 in an earlier run, and not paid again)")
    );
    assert_eq!(
        sentries.each_ref().map(|sentry| sentry.impressions(id)),
        [7_000; 2]
    );
    for again in ["--again", "--again=may", "--again=may"] {
        submit(&sentries[0], id, &urls).arg(again).succeeds();
    }
    assert_eq!(
        sentries.each_ref().map(|sentry| sentry.impressions(id)),
        [21_000; 2]
    );
}

#[test]
fn nothing_is_sent_unless_the_whole_file_is_good() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    for (last_row, error) in [
        ("CLICK,1.2E+45", "line 3: publisher is 1.2E+45"),
        (
            &format!("VIEW,{OTHER}"),
            "line 3: VIEW is not an event type",
        ),
    ] {
        sentry.write(
            "events.csv",
            format!("type,publisher,count\nIMPRESSION,{PUBLISHER},5000\n{last_row}\n"),
        );
        submit(&sentry, &id, &[]).fails_with(error);
    }
    assert_eq!(sentry.impressions(&id), 0);
}

#[test]
fn a_dry_run_reads_standard_input_and_needs_no_sentry() {
    let mut child = tollgate(".".as_ref(), &["submit", "-", "--dry-run"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(&gzip(
            format!("type\tpublisher\tcount\nclick\t{PUBLISHER}\t2\n").as_bytes(),
        ))
        .unwrap();
    assert_eq!(
        json_lines(str::from_utf8(&child.wait_with_output().unwrap().stdout).unwrap()),
        [click(), click()]
    );
}

#[test]
fn lost_answers_are_retried_and_an_interrupted_run_resumes() {
    let sentry = Sentry::start();
    let relay = Mock::start();
    let id = sentry.register(json!({}));
    sentry.write(
        "events.csv",
        format!("type,publisher,count\nIMPRESSION,{PUBLISHER},9000\n"),
    );
    // The relay passes every batch on to the sentry. It loses the answer to the second batch once, and every answer
    // from the fourth batch on.
    let url = sentry.url.clone();
    let posts = AtomicUsize::new(0);
    relay.answer_with(move |asked| {
        let reply = asked
            .forward_to(&url, &["idempotency-key"])
            .by("creator")
            .send();
        if asked.header("idempotency-key").is_none() {
            return Some((200, reply.text));
        }
        Some(if matches!(posts.fetch_add(1, SeqCst), 1 | 4..) {
            (502, String::new())
        } else {
            (reply.status, reply.text)
        })
    });
    submit(&sentry, &id, &[&relay.url])
        .args(["--retries", "1"])
        .fails_with("not confirmed");
    assert!((6_000..9_000).contains(&sentry.impressions(&id)));
    submit(&sentry, &id, &[]).succeeds();
    assert_eq!(sentry.impressions(&id), 9_000);
}

/// Writes a file whose rows each give a day, a publisher and a count, and submits it. Returns whether the command
/// succeeded, and everything that it printed.
fn upload(sentry: &Sentry, id: &str, rows: &[(u8, &str, u32)], flags: &[&str]) -> (bool, String) {
    let rows: String = rows
        .iter()
        .map(|(day, publisher, count)| format!("2026-12-{day},{publisher},{count}\n"))
        .collect();
    sentry.write("events.csv", format!("Date,Publisher,Impressions\n{rows}"));
    let output = submit(sentry, id, &[]).args(flags).output().unwrap();
    (
        output.status.success(),
        String::from_utf8([output.stderr, output.stdout].concat()).unwrap(),
    )
}

#[test]
fn rows_that_were_paid_stop_a_file_until_the_sender_chooses() {
    let mut sentry = Sentry::start();
    let id = sentry.register(json!({}));
    assert!(upload(&sentry, &id, &[(14, PUBLISHER, 100)], &[]).0);
    assert!(upload(&sentry, &id, &[(15, PUBLISHER, 100)], &[]).0);
    sentry.crash_and_restart();
    // Compared with what was paid, the 15th has more impressions, split over two rows, and the 16th is new.
    let longer = [
        (16, OTHER, 7),
        (15, PUBLISHER, 60),
        (14, PUBLISHER, 100),
        (15, PUBLISHER, 4000),
    ];
    let (succeeded, said) = upload(&sentry, &id, &longer, &[]);
    assert!(
        !succeeded
            && said.contains("3 of the file's 4 rows")
            && said.contains("(3967 events), and --again"),
        "{said}"
    );
    assert_eq!(sentry.impressions(&id), 200);
    for flags in [&["--only-new"][..], &["--only-new"], &[]] {
        assert!(upload(&sentry, &id, &longer, flags).0);
        assert_eq!(sentry.impressions(&id), 4_167);
    }
    // Paying a row twice on purpose does not hide its later growth.
    assert!(upload(&sentry, &id, &[(16, OTHER, 7)], &["--again"]).0);
    assert!(upload(&sentry, &id, &[(16, OTHER, 10)], &["--only-new"]).0);
    assert_eq!(sentry.impressions(&id), 4_167 + 7 + 3);
}

#[test]
fn rows_with_no_date_are_forgotten_after_a_day() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    upload(&sentry, &id, &[(14, PUBLISHER, 1)], &[]);
    sentry.write("events.csv", format!("publisher,clicks\n{PUBLISHER},1\n"));
    submit(&sentry, &id, &[]).succeeds();
    sentry.log(&id);
    let kept_after = |time: i64| {
        sentry.sql(&format!(
            "SELECT count(*) FROM uploads WHERE expires > {time}"
        ))
    };
    assert_eq!(
        [DAY_MS / 2, DAY_MS, 400 * DAY_MS].map(|wait| kept_after(now_ms() + wait)),
        ["2", "1", "1"]
    );
}

#[test]
fn the_cost_is_told_first_and_a_dry_run_sends_nothing() {
    let sentry = Sentry::start();
    let id = sentry.add(&with(channel(json!({})), json!({"depositAmount": "100"})));
    let (_, said) = upload(&sentry, &id, &[(14, PUBLISHER, 30)], &[]);
    for part in [
        "30 IMPRESSION",
        "a cost of 90 ",
        "within what is left",
        "only one of the channel's two",
    ] {
        assert!(said.contains(part), "{said}");
    }
    let (_, said) = upload(&sentry, &id, &[(15, PUBLISHER, 4)], &["--dry-run"]);
    assert!(
        said.contains("passes what is left of the budget, 10 "),
        "{said}"
    );
    assert_eq!(sentry.impressions(&id), 30);
    submit(&sentry, &id, &[])
        .env("TMPDIR", "absent")
        .fails_with("the temporary folder absent");
}

#[test]
fn validators_that_answer_differently_fail_the_run_and_skipped_rows_can_be_tried_again() {
    let (sentries, channel) = two_sentries(json!({}));
    let id = channel["id"].as_str().unwrap();
    let [leader, follower] = &sentries;
    let target = |rules: Value| {
        let update = json!({"type": "UPDATE_TARGETING", "targetingRules": rules});
        follower.submit(id, [update]).by("creator").ok();
    };
    let send = |flag: &[&str]| {
        upload(
            leader,
            id,
            &[(14, PUBLISHER, 5)],
            &[&["--url", &leader.url, "--url", &follower.url], flag].concat(),
        )
    };
    target(json!([{"onlyShowIf": false}]));
    let (succeeded, said) = send(&[]);
    assert!(
        !succeeded && said.contains("answered differently"),
        "{said}"
    );
    target(json!([]));
    assert!(send(&[]).1.contains("5 of the skipped events are a replay"));
    assert!(send(&["--only-new"]).0);
    assert_eq!(
        sentries.each_ref().map(|sentry| sentry.impressions(id)),
        [5, 5]
    );
}

#[test]
fn a_sentry_that_remembers_no_rows_is_named_and_its_keys_still_hold_afterwards() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    let older = Mock::start();
    let url = sentry.url.clone();
    older.answer_with(move |asked| {
        if asked.path.contains("/uploads") {
            return Some((404, String::new()));
        }
        let request = asked.forward_to(&url, &["idempotency-key"]);
        Some((200, request.by("creator").send().text))
    });
    let rows = [(14, PUBLISHER, 5)];
    let (succeeded, said) = upload(&sentry, &id, &rows, &["--url", &older.url, "--only-new"]);
    assert!(!succeeded && said.contains("cannot remember"), "{said}");
    let (succeeded, said) = upload(&sentry, &id, &rows, &["--url", &older.url]);
    assert!(succeeded && said.contains("cannot remember"), "{said}");
    assert!(upload(&sentry, &id, &rows, &[]).0);
    assert_eq!(sentry.impressions(&id), 5);
}

#[test]
fn an_adex_sentry_is_paid_once_for_a_large_file_that_is_sent_twice() {
    let rule = json!({"onlyShowIf": {"neq": [{"get": "adSlotId"}, "bad"]}});
    let (sentries, channel) = two_sentries(json!({"targetingRules": [rule]}));
    let id = channel["id"].as_str().unwrap();
    let adex = adex_sentry(&sentries[1], |_, _| {});
    let rows =
        format!("type,publisher,adSlot,count\nCLICK,{OTHER},bad,2\nIMPRESSION,{PUBLISHER},,7000\n");
    sentries[0].write("events.csv", rows);
    let urls = [&*sentries[0].url, &adex.url];
    let said = submit(&sentries[0], id, &urls).succeeds();
    assert!(
        said.contains("7002 accepted (an AdEx sentry does not say"),
        "{said}"
    );
    submit(&sentries[0], id, &urls)
        .fails_with("has been sent this file before, so nothing was sent");
    assert_eq!(
        sentries.each_ref().map(|sentry| sentry.impressions(id)),
        [7_000; 2]
    );
}

#[test]
fn a_post_that_an_adex_sentry_may_have_recorded_is_not_repeated() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    let adex = adex_sentry(&sentry, |path, (status, _)| {
        if path.ends_with("/events") {
            *status = 502;
        }
    });
    let (succeeded, said) = upload(&sentry, &id, &[(14, PUBLISHER, 5)], &["--url", &adex.url]);
    assert!(
        !succeeded && said.contains("not known whether it recorded the 5"),
        "{said}"
    );
    assert_eq!(sentry.impressions(&id), 5);
}

#[test]
fn a_sender_that_the_channel_does_not_name_pays_an_adex_sentry_once_too() {
    let (sentries, channel) = two_sentries(open());
    let id = channel["id"].as_str().unwrap();
    let adex = adex_sentry(&sentries[1], |_, _| {});
    sentries[0].write(
        "events.csv",
        format!("publisher,impressions\n{PUBLISHER},10\n"),
    );
    let words = [
        "submit",
        "events.csv",
        "--channel",
        id,
        "--token",
        "other",
        "--url",
        &sentries[0].url,
        "--url",
        &adex.url,
    ];
    sentries[0].command(&words).succeeds();
    sentries[0]
        .command(&words)
        .fails_with("were not sent to the AdEx sentry");
    assert_eq!(
        sentries.each_ref().map(|sentry| sentry.impressions(id)),
        [10; 2]
    );
}

#[test]
fn a_tollgate_behind_a_proxy_for_channels_alone_is_not_taken_for_adex() {
    for elsewhere in [404, 403, 200] {
        let sentry = Sentry::start();
        let id = sentry.register(json!({}));
        let (proxy, url) = (Mock::start(), sentry.url.clone());
        proxy.answer_with(move |asked| {
            if !asked.path.starts_with("/channel") {
                return Some((elsewhere, "<html>".to_owned()));
            }
            let request = asked.forward_to(&url, &["idempotency-key"]);
            let reply = request.by("creator").send();
            Some((reply.status, reply.text))
        });
        for count in [5, 8] {
            let (succeeded, said) = upload(
                &sentry,
                &id,
                &[(14, PUBLISHER, count)],
                &["--url", &proxy.url, "--only-new"],
            );
            assert!(succeeded, "{said}");
        }
        assert_eq!(sentry.impressions(&id), 8);
    }
}

#[test]
fn a_stranger_can_neither_read_nor_mark_rows() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    let hash = "0".repeat(32);
    let post = |count: u32| {
        let note = json!({"id": hash, "number": 0, "lasting": true, "rows": [[hash, 9, count]]});
        sentry
            .post(
                &format!("/channel/{id}/events"),
                &json!({"events": [impression()], "upload": note}),
            )
            .by("other")
    };
    post(2).names_field("upload.rows");
    post(1).ok();
    let uploads = || sentry.get(&format!("/channel/{id}/uploads"));
    uploads().by("other").expect(403);
    assert_eq!(
        uploads().by("creator").ok(),
        json!({"batches": [], "next": null})
    );
}

#[test]
fn the_systems_limit_on_a_file_is_an_error_and_no_signal() {
    let folder = tempfile::tempdir().unwrap();
    let rows = format!("{PUBLISHER},1\n").repeat(10_000);
    std::fs::write(
        folder.path().join("a.csv"),
        format!("publisher,clicks\n{rows}"),
    )
    .unwrap();
    let script = "ulimit -f 100 && exec \"$0\" submit a.csv --dry-run";
    command("sh", folder.path(), &["-c", script, BINARY]).fails_with("that `ulimit -f` sets");
}

#[test]
fn a_sentry_keeps_a_memo_and_how_much_of_each_row_it_skipped() {
    let sentry = Sentry::start();
    let rule = json!({"onlyShowIf": {"neq": [{"get": "adSlotId"}, "bad"]}});
    let id = sentry.register(json!({"targetingRules": [rule]}));
    let hash = "0".repeat(32);
    let post = |memo: &str| {
        let rows = json!([[hash, 1, 1], [hash, 3, 2]]);
        let note = json!({"id": hash, "number": 0, "lasting": true, "rows": rows, "memo": memo});
        let events = [
            impression(),
            with(impression(), json!({"adSlot": "bad"})),
            impression(),
        ];
        let body = json!({"events": events, "upload": note});
        sentry
            .post(&format!("/channel/{id}/events"), &body)
            .by("creator")
    };
    post("?").names_field("upload");
    post(&"A".repeat(3 << 20)).names_field("upload.memo");
    post("bWVtbw==").ok();
    let page = sentry
        .get(&format!("/channel/{id}/uploads"))
        .by("creator")
        .ok();
    let batch = &page["batches"][0];
    assert_eq!(
        (&batch["unpaid"], &batch["memo"]),
        (&json!([0, 1]), &json!("bWVtbw=="))
    );
}
