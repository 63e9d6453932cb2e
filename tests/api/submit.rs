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
    // Several batches are the same to the byte, and each must still be paid.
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
    // Every batch gets through. The answer to the second is lost once, and from the fourth on all
    // are.
    let url = sentry.url.clone();
    let posts = AtomicUsize::new(0);
    relay.answer_with(move |asked| {
        let Some(key) = asked.header("idempotency-key") else {
            return Some((
                200,
                Request(client().get(format!("{url}{}", asked.path)))
                    .send()
                    .text,
            ));
        };
        let reply = Request(client().post(format!("{url}{}", asked.path)))
            .by("creator")
            .header("idempotency-key", key)
            .body(&*asked.body)
            .send();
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
