use futures_util::future::join_all;
use proptest::prelude::*;

use super::*;
use crate::ledger::Record;
use crate::model::tally::{Sum, Tally};
use crate::model::time::{DAY, UnixMs};
use crate::store::codec;
use crate::testing::{numbered, seeded, visitor};

const CHANNELS: [&str; 2] = ["a", "b"];
/// The deposits of the two channels. The second is small enough to run out in most generated runs.
const DEPOSITS: [u128; 2] = [10u128.pow(30), 101];

#[derive(Clone, Debug)]
struct Request {
    channel: usize,
    /// For each event: whether it is a click rather than an impression, and its publisher's number.
    events: Vec<(bool, usize)>,
    closes: bool,
}

#[derive(Clone, Debug)]
enum Step {
    /// Sends requests that share one commit. The flag says whether that commit fails.
    Submit(Vec<Request>, bool),
    Fold {
        fails: bool,
    },
    SealAll,
    Pull(usize),
    MoveClock(i64),
    Restart,
}

fn step() -> impl Strategy<Value = Step> {
    let request = (
        0..2usize,
        prop::collection::vec((any::<bool>(), 0..4usize), 1..4),
        prop::bool::weighted(0.03),
    )
        .prop_map(|(channel, events, closes)| Request {
            channel,
            events,
            closes,
        });
    prop_oneof![
        6 => (prop::collection::vec(request, 1..4), prop::bool::weighted(0.15)).prop_map(|(all, fails)| Step::Submit(all, fails)),
        2 => prop::bool::weighted(0.2).prop_map(|fails| Step::Fold { fails }),
        1 => Just(Step::SealAll),
        3 => (0..2usize).prop_map(Step::Pull),
        3 => (-100_000..60_000i64).prop_map(Step::MoveClock),
        1 => Just(Step::Restart),
    ]
}

fn kind(click: bool) -> &'static str {
    if click { "CLICK" } else { "IMPRESSION" }
}

async fn play(steps: Vec<Step>) {
    let mut rig = Rig::new("");
    for (name, deposit) in CHANNELS.into_iter().zip(DEPOSITS) {
        let mut document = channel(name, json!({}));
        document["depositAmount"] = json!(deposit.to_string());
        rig.add(document).await;
    }
    let mut left = DEPOSITS;
    let mut workers = CHANNELS.map(|name| rig.worker(name));
    let mut acknowledged = [Payouts::new(), Payouts::new()];
    for step in steps {
        match step {
            Step::Submit(requests, fails) => {
                rig.faults.journal_fails.store(fails, SeqCst);
                let answers = join_all(requests.iter().map(|request| {
                    let close = request.closes.then(|| json!({"type": "CLOSE"}));
                    let priced = request.events.iter().map(
                        |(click, to)| json!({"type": kind(*click), "publisher": numbered(*to)}),
                    );
                    rig.submit(
                        CHANNELS[request.channel],
                        close.into_iter().chain(priced).collect(),
                        visitor(Some(id(CREATOR)), 1),
                    )
                }));
                for (answer, request) in answers
                    .await
                    .into_iter()
                    .zip(&requests)
                    .filter(|(answer, _)| answer.is_ok())
                {
                    assert!(!fails && answer.unwrap().skipped.is_empty());
                    let paid = &mut acknowledged[request.channel];
                    let mut own = Tally::default();
                    for (click, to) in &request.events {
                        let paid = if *click { 7 } else { 3 }.into();
                        own.add(kind(*click), numbered(*to), &Sum { count: 1, paid });
                    }
                    for (kind, earner, sum) in own.rows() {
                        let price: u128 = sum.paid.to_string().parse().unwrap();
                        let cut = price.min(left[request.channel]);
                        left[request.channel] -= cut;
                        *paid.entry((kind.into(), earner.to_string())).or_default() += cut;
                    }
                    if request.closes {
                        *paid
                            .entry(("CLOSE".into(), CREATOR.to_lowercase()))
                            .or_default() += DEPOSITS[request.channel];
                    }
                }
            }
            Step::Fold { fails } => {
                rig.faults.ledger_fails.store(fails, SeqCst);
                assert_eq!(rig.sentry.ledger.catch_up().await.is_err(), fails);
                rig.faults.ledger_fails.store(false, SeqCst);
            }
            Step::SealAll => rig.sentry.ledger.seal_all().await.unwrap(),
            Step::Pull(channel) => {
                assert_eq!(workers[channel].pull(&rig).await, &acknowledged[channel])
            }
            Step::MoveClock(millis) => rig.clock.step(millis),
            Step::Restart => rig = rig.restart().await,
        }
    }
    for (worker, acknowledged) in workers.iter_mut().zip(&acknowledged) {
        assert_eq!(worker.pull(&rig).await, acknowledged);
        assert!(
            worker
                .order
                .iter()
                .rev()
                .skip(1)
                .all(|kind| kind != "CLOSE"),
            "{:?}",
            worker.order
        );
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn logged_payouts_are_the_acknowledged_ones_cut_at_the_deposit(steps in prop::collection::vec(step(), 1..40)) {
        tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(play(steps));
    }
}

fn impression() -> Value {
    json!([{"type": "IMPRESSION", "publisher": numbered(1)}])
}

#[tokio::test]
async fn closes_that_share_a_commit_refund_once() {
    let rig = Rig::new("");
    rig.register("a", json!({})).await;
    let close = || {
        rig.submit(
            "a",
            json!([{"type": "CLOSE"}]),
            visitor(Some(id(CREATOR)), 1),
        )
    };
    assert!(join_all([close(), close()]).await.iter().all(Result::is_ok));
    close().await.unwrap();
    assert_eq!(rig.worker("a").total(&rig).await, 10u128.pow(30));
}

#[tokio::test]
async fn a_window_ends_to_the_millisecond_across_a_restart() {
    let rig = Rig::new("");
    rig.register(
        "a",
        json!({"eventSubmission": {"allow": [{"rateLimit": {"type": "ip", "timeframe": 1_500}}]}}),
    )
    .await;
    rig.submit("a", impression(), visitor(None, 1))
        .await
        .unwrap();
    rig.clock.step(1_499);
    let rig = rig.restart().await;
    assert_eq!(
        rig.submit("a", impression(), visitor(None, 1))
            .await
            .unwrap_err()
            .retry_after_seconds(),
        Some(1)
    );
    rig.clock.step(1);
    rig.submit("a", impression(), visitor(None, 1))
        .await
        .unwrap();
}

#[tokio::test]
async fn an_idempotency_key_lasts_a_day() {
    let rig = Rig::new("");
    rig.register("a", json!({})).await;
    let send = || {
        rig.submit_keyed(
            "a",
            impression(),
            visitor(Some(id(CREATOR)), 1),
            Some("key"),
        )
    };
    let mut worker = rig.worker("a");
    for (wait, total) in [(0, 3), (DAY.as_millis() as i64 - 1, 3), (1, 6), (1, 6)] {
        rig.clock.step(wait);
        rig.sentry.ledger.tidy().await.unwrap();
        send().await.unwrap();
        assert_eq!(worker.total(&rig).await, total);
    }
}

#[tokio::test]
async fn an_expired_channel_takes_nothing() {
    let rig = Rig::new("");
    rig.register("a", json!({})).await;
    rig.clock.step(330 * DAY.as_millis() as i64 + 1);
    let answer = rig
        .submit(
            "a",
            json!([{"type": "CLOSE"}]),
            visitor(Some(id(CREATOR)), 1),
        )
        .await;
    assert_eq!(
        answer,
        Err(ApiError::Rejected(crate::admission::Rejection::Expired))
    );
}

#[tokio::test]
async fn the_chain_check_names_the_first_bad_link() {
    let rig = Rig::new("");
    rig.register("a", json!({})).await;
    for host in 1..=3 {
        rig.submit("a", impression(), visitor(None, host))
            .await
            .unwrap();
        rig.sentry.ledger.seal_all().await.unwrap();
    }
    let log = json!(
        rig.sentry
            .log
            .pull(
                &rig.sentry.channels.get("a").unwrap(),
                id(LEADER),
                UnixMs(0)
            )
            .await
            .unwrap()
    );
    let fault_after = |tamper: fn(&mut Vec<Value>)| {
        let mut log = log.as_array().unwrap().clone();
        let mut check = rig.worker("a").check;
        tamper(&mut log);
        log.iter()
            .find_map(|link| check.next(link.as_object().unwrap().clone()).err())
            .map(|bad| bad.to_string())
    };
    assert_eq!(fault_after(|_| ()), None);
    let expect = |fault: &str| Some(format!("link 2 is bad: {fault}"));
    assert_eq!(
        fault_after(|log| _ = log.remove(1)),
        expect("it is missing or out of order")
    );
    assert_eq!(
        fault_after(|log| log[1]["earners"] = json!([])),
        expect("its content does not match its hash")
    );
    assert_eq!(
        fault_after(|log| log[1]["signature"] = log[0]["signature"].clone()),
        expect("its signature is not by this key")
    );
    assert_eq!(
        fault_after(|log| log[1]["prevHash"] = log[2]["hash"].clone()),
        expect("its prevHash is not the hash of the link before")
    );
}

#[tokio::test]
async fn a_large_tally_is_sealed_in_bounded_links_with_the_refund_last() {
    let rig = Rig::new("");
    rig.register("a", json!({})).await;
    let earners = crate::store::MAX_TALLY_ROWS / 2 + 1;
    let mut events = Vec::new();
    for kind in ["IMPRESSION", "CLICK"] {
        events.extend((1..=earners).map(|n| json!({"type": kind, "publisher": numbered(n)})));
    }
    events.push(json!({"type": "CLOSE"}));
    rig.submit("a", events.into(), visitor(Some(id(CREATOR)), 1))
        .await
        .unwrap();
    let mut worker = rig.worker("a");
    assert_eq!(
        worker.total(&rig).await,
        10 * earners as u128 + 10u128.pow(30)
    );
    assert_eq!(worker.check.head.seq, 2);
    assert_eq!(worker.order, ["IMPRESSION", "CLICK", "CLICK", "CLOSE"]);
}

#[tokio::test]
async fn what_another_node_journals_after_a_close_pays_nothing() {
    for folds_between in [false, true] {
        let rig = Rig::new("");
        rig.register("a", json!({})).await;
        let creator = || visitor(Some(id(CREATOR)), 1);
        rig.submit("a", impression(), creator()).await.unwrap();
        let close = Record::Close {
            channel: "a",
            creator: id(CREATOR),
            deposit: 0.into(),
        };
        let mut records = Vec::new();
        codec::encode(&close, &mut records).unwrap();
        let commit = rig
            .sentry
            .ledger
            .reserve()
            .unwrap()
            .fill(&records, None, drop);
        commit.durable().await.unwrap();
        if folds_between {
            rig.sentry.ledger.catch_up().await.unwrap();
        }
        rig.submit("a", impression(), creator()).await.unwrap();
        assert_eq!(rig.worker("a").total(&rig).await, 3);
    }
}
