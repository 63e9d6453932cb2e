mod exports;

use std::collections::{HashMap, VecDeque};
use std::io::{Seek, Write};
use std::sync::Arc;

use indicatif::ProgressBar;
use parking_lot::Mutex;
use serde_json::{Value, json};

use super::{Choice, Plan, Rulings, Upload};
use crate::client::{ErrorKind, Request, Sentries};
use crate::formats::bulk;
use crate::model::event::{Accepted, SkipReason, Skipped};
use crate::model::time::UnixMs;
use crate::model::upload::{UploadBatch, UploadNote};
use crate::testing::{channel, fake_sentry, numbered};

/// A fake sentry in memory, which acts as either Tollgate or AdEx's sentry.
#[derive(Default)]
struct Sentry {
    is_adex: bool,
    /// Whether it refuses memos, as a Tollgate of format 3 or 4 does.
    is_old: bool,
    /// The number of events that it will still pay before it skips all others, if there is such a limit.
    room: Option<usize>,
    paid: usize,
    uploads: Vec<UploadBatch>,
    receipts: HashMap<String, Value>,
    /// The fault, if any, for each of the next posts of events. With `OutcomeUnknown`, the events are still recorded.
    faults: VecDeque<Option<ErrorKind>>,
}

type Shared = Arc<Mutex<Sentry>>;

impl Sentry {
    fn answer(&mut self, request: &Request) -> Result<(u16, Value), ErrorKind> {
        match request.path.rsplit('/').next().unwrap() {
            "events" => {}
            "status" => return Ok((200, json!({"channel": channel("a", json!({}))}))),
            "identity" if !self.is_adex => {
                return Ok((200, json!({"identity": numbered(9), "publicKey": ""})));
            }
            "uploads?after=0" if !self.is_adex => {
                return Ok((200, json!({"batches": self.uploads, "next": null})));
            }
            _ => return Ok((404, Value::Null)),
        }
        match self.faults.pop_front().flatten() {
            None => Ok(self.record(request)),
            Some(ErrorKind::Refused) => Ok((410, Value::Null)),
            Some(ErrorKind::OutcomeUnknown) => {
                self.record(request);
                Err(ErrorKind::OutcomeUnknown)
            }
            Some(other) => Err(other),
        }
    }

    fn record(&mut self, request: &Request) -> (u16, Value) {
        let mut body: Value = serde_json::from_slice(&request.body).unwrap();
        let accepted = body["events"].as_array().unwrap().len();
        if self.is_adex {
            assert!(request.body.len() <= 100 << 10 && body["upload"].is_null());
            self.paid += accepted;
            return (200, json!({"success": true}));
        }
        if self.is_old && !body["upload"]["memo"].is_null() {
            return (400, json!({"success": false, "reason": "invalid_body"}));
        }
        let key = request.header("idempotency-key").unwrap().to_owned();
        let receipt = self.receipts.entry(key).or_insert_with(|| {
            let note: UploadNote = serde_json::from_value(body["upload"].take()).unwrap();
            let paid = self.room.map_or(accepted, |room| room.min(accepted));
            self.room = self.room.map(|room| room - paid);
            let reason = SkipReason::Targeting;
            let answer = Accepted {
                accepted: paid,
                skipped: (paid..accepted)
                    .map(|index| Skipped { index, reason })
                    .collect(),
                is_replay: false,
            };
            self.uploads.push(note.answered(&answer));
            self.paid += paid;
            let skipped = Vec::from_iter(
                (paid..accepted).map(|index| json!({"index": index, "reason": "targeting"})),
            );
            json!({"success": true, "accepted": paid, "skipped": skipped})
        });
        let answer = receipt.clone();
        receipt["replayed"] = json!(true);
        (200, answer)
    }
}

fn sentry(is_adex: bool, faults: &[Option<ErrorKind>]) -> Shared {
    let faults = faults.iter().copied().collect();
    Arc::new(Mutex::new(Sentry {
        is_adex,
        faults,
        ..Sentry::default()
    }))
}

/// Uploads a file whose rows each give a day and a count. Returns the warnings and the sentries' answers, or the error.
async fn submit(to: &[&Shared], rows: &[(u8, u64)], choice: Choice) -> Result<String, String> {
    let mut text = "date,publisher,impressions\n".to_owned();
    for (day, count) in rows {
        text += &format!("2026-01-{day:02},@,{count}\n");
    }
    submit_text(to, &text, choice, Rulings::default()).await
}

/// Uploads a file in which `@` stands for a publisher's address.
async fn submit_text(
    to: &[&Shared],
    text: &str,
    choice: Choice,
    rulings: Rulings,
) -> Result<String, String> {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(text.replace('@', &numbered(1).to_string()).as_bytes())
        .unwrap();
    file.rewind().unwrap();
    let checked = bulk::check(&file, &bulk::Options::default(), &ProgressBar::hidden()).unwrap();
    let upload = Upload {
        spool: &checked.events,
        channel: &"a".parse().unwrap(),
        label: if choice == Choice::Again { "again" } else { "" }.to_owned(),
        rulings,
        now: UnixMs(1_795_262_400_000),
    };
    let mut clients = to.iter().zip(1..).map(|(sentry, port)| {
        let sentry = Arc::clone(sentry);
        let mut client = fake_sentry(move |request| sentry.lock().answer(request)).with_token("t");
        client.connection.url = format!("http://127.0.0.1:{port}").parse().unwrap();
        client.connection.retries.count = 2;
        client
    });
    let sentries = Sentries {
        first: clients.next().unwrap(),
        others: clients.collect(),
    };
    let words = |error| format!("{error:#}");
    let plan = Plan::new(&upload, &sentries, choice).await.map_err(words)?;
    let report = plan.send(drop).await;
    report.result.map_err(words)?;
    let answers = Vec::from_iter(report.answers.iter().map(ToString::to_string));
    Ok([plan.warnings, answers].concat().join("\n"))
}

#[track_caller]
fn assert_says(text: &str, part: &str) {
    assert!(text.contains(part), "{text}");
}

const UNKNOWN: Option<ErrorKind> = Some(ErrorKind::OutcomeUnknown);

#[tokio::test(start_paused = true)]
async fn known_rows_stop_a_file_until_the_user_chooses() {
    let only = &sentry(false, &[]);
    submit(&[only], &[(1, 100), (2, 50)], Choice::Unsaid)
        .await
        .unwrap();
    let grown = [(1, 100), (2, 80), (3, 7)];
    let stopped = submit(&[only], &grown, Choice::Unsaid).await.unwrap_err();
    assert_says(&stopped, "(37 events), and --again pays all (187)");
    assert_eq!(only.lock().paid, 150);
    for (choice, paid) in [
        (Choice::OnlyNew, 187),
        (Choice::Unsaid, 187),
        (Choice::Again, 374),
    ] {
        submit(&[only], &grown, choice).await.unwrap();
        assert_eq!(only.lock().paid, paid);
    }
    let mostly_new = [(1, 100), (4, 1), (5, 1)];
    let stopped = submit(&[only], &mostly_new, Choice::Unsaid).await;
    assert_says(
        &stopped.unwrap_err(),
        "1 of the file's 3 rows were paid before, so nothing",
    );
    let undated = async |rows: &str| {
        let text = format!("publisher,adUnit,clicks\n{rows}");
        submit_text(&[only], &text, Choice::Unsaid, Rulings::default()).await
    };
    undated("@,a,1").await.unwrap();
    assert_says(
        &undated("@,a,1\n@,b,1\n@,c,1").await.unwrap(),
        "1 of the file's 3 rows were paid before, and are paid again",
    );
}

#[tokio::test(start_paused = true)]
async fn a_tollgate_is_tried_again_and_a_stopped_run_resumes() {
    let [first, second] = [
        sentry(false, &[UNKNOWN]),
        sentry(false, &[None, UNKNOWN, UNKNOWN, UNKNOWN]),
    ];
    let stopped = submit(&[&first, &second], &[(1, 9_000)], Choice::Unsaid).await;
    assert_says(&stopped.unwrap_err(), "answered differently");
    submit(&[&first, &second], &[(1, 9_000)], Choice::Unsaid)
        .await
        .unwrap();
    assert_eq!([first.lock().paid, second.lock().paid], [9_000; 2]);
}

#[tokio::test(start_paused = true)]
async fn an_adex_sentry_gets_small_bodies_and_only_a_post_that_it_never_received_again() {
    let [tollgate, adex] = [
        sentry(false, &[]),
        sentry(true, &[None, Some(ErrorKind::NotReceived)]),
    ];
    let said = submit(&[&tollgate, &adex], &[(1, 9_000)], Choice::Unsaid)
        .await
        .unwrap();
    assert_says(
        &said,
        "9000 accepted, 0 skipped\n9000 accepted (an AdEx sentry does not say",
    );
    assert_eq!([tollgate.lock().paid, adex.lock().paid], [9_000; 2]);

    let unsure = &sentry(true, &[UNKNOWN]);
    let stopped = submit(&[unsure], &[(1, 3)], Choice::Unsaid)
        .await
        .unwrap_err();
    assert_says(&stopped, "not known whether it recorded the 3 events");
    assert_eq!(unsure.lock().paid, 3);
    let refused = submit(&[unsure], &[(1, 3)], Choice::OnlyNew).await;
    assert_says(&refused.unwrap_err(), "--only-new would pay them twice");
}

#[tokio::test(start_paused = true)]
async fn wherever_a_run_stops_a_second_one_pays_an_adex_sentry_nothing_twice() {
    for fault in [UNKNOWN, Some(ErrorKind::Refused)] {
        for (faulty, good_posts) in [0, 1]
            .into_iter()
            .flat_map(|at| (0..4).map(move |posts| (at, posts)))
        {
            let both = [&sentry(true, &[]), &sentry(false, &[])];
            both[faulty].lock().faults = [vec![None; good_posts], vec![fault; 3]].concat().into();
            let stopped = submit(&both, &[(1, 9_000)], Choice::Unsaid).await;
            assert_says(&stopped.unwrap_err(), "would pay twice");
            both[faulty].lock().faults.clear();
            let [adex_had, tollgate_had] = both.map(|sentry| sentry.lock().paid);
            let second = submit(&both, &[(1, 9_000)], Choice::Unsaid).await;
            assert_eq!(second.is_ok(), tollgate_had == 0, "{second:?}");
            let expected = if second.is_ok() { 9_000 } else { adex_had };
            assert_eq!(both[0].lock().paid, expected);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_stopped_repeat_beside_adex_names_the_label_that_finishes_it() {
    let [tollgate, adex] = [sentry(false, &[]), sentry(true, &[UNKNOWN])];
    let stopped = submit(&[&tollgate, &adex], &[(1, 9_000)], Choice::Again).await;
    let flags = "with only --url http://127.0.0.1:1 and --again=again";
    assert_says(&stopped.unwrap_err(), flags);
    submit(&[&tollgate], &[(1, 9_000)], Choice::Again)
        .await
        .unwrap();
    assert_eq!(tollgate.lock().paid, 9_000);
}

#[tokio::test(start_paused = true)]
async fn a_stopped_repeat_on_two_tollgates_names_its_label_too() {
    let [first, second] = [
        sentry(false, &[]),
        sentry(false, &[Some(ErrorKind::Refused)]),
    ];
    let stopped = submit(&[&first, &second], &[(1, 10)], Choice::Again).await;
    assert_says(&stopped.unwrap_err(), "run the command with --again=again");
}

#[tokio::test(start_paused = true)]
async fn a_tollgates_lost_answer_holds_back_adex_only_where_another_run_could_explain_the_replay() {
    let [tollgate, adex] = [sentry(false, &[None, UNKNOWN]), sentry(true, &[])];
    submit(&[&tollgate, &adex], &[(1, 9_000)], Choice::Unsaid)
        .await
        .unwrap();
    assert_eq!([tollgate.lock().paid, adex.lock().paid], [9_000; 2]);

    let [tollgate, adex] = [sentry(false, &[UNKNOWN]), sentry(true, &[])];
    let stopped = submit(&[&tollgate, &adex], &[(1, 10)], Choice::Unsaid).await;
    assert_says(&stopped.unwrap_err(), "an attempt whose answer was lost");
    assert_eq!([tollgate.lock().paid, adex.lock().paid], [10, 0]);
}

#[tokio::test(start_paused = true)]
async fn a_stopped_mend_is_not_to_be_sent_to_the_validator_that_has_its_events() {
    let stopped = submit(&[&sentry(true, &[UNKNOWN])], &[(1, 10)], Choice::Mend).await;
    let advice = stopped.unwrap_err();
    assert_says(&advice, "Send these rows to no sentry again");
    assert!(!advice.contains("--url"), "{advice}");
}
