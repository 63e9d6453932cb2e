use std::time::Duration;

use futures_util::FutureExt;

use super::*;
use crate::runtime::scheduler::Work;
use crate::testing::{numbered, visitor};

fn impression() -> Value {
    json!([{"type": "IMPRESSION", "publisher": numbered(1)}])
}

#[tokio::test]
async fn a_failed_commit_gives_back_the_window_the_key_and_the_close() {
    let rig = Rig::new("");
    rig.register("a", json!({})).await;
    let send = || {
        rig.submit_keyed(
            "a",
            impression(),
            visitor(Some(numbered(9)), 1),
            Some("key"),
        )
    };
    rig.faults.journal_fails.store(true, SeqCst);
    assert_eq!(send().await, Err(ApiError::StoreUnavailable));
    let close = rig.submit(
        "a",
        json!([{"type": "CLOSE"}]),
        visitor(Some(id(CREATOR)), 1),
    );
    assert_eq!(close.await, Err(ApiError::StoreUnavailable));
    rig.faults.journal_fails.store(false, SeqCst);
    send().await.unwrap();
    assert_eq!(rig.worker("a").total(&rig).await, 3);
}

#[tokio::test]
async fn readiness_returns_without_a_request() {
    let rig = Rig::new("");
    rig.register("a", json!({})).await;
    rig.faults.journal_fails.store(true, SeqCst);
    rig.submit("a", impression(), visitor(None, 1))
        .await
        .unwrap_err();
    assert!(!rig.sentry.ledger.is_ready());
    rig.faults.journal_fails.store(false, SeqCst);
    let recovery = async {
        while !rig.sentry.ledger.is_ready() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), recovery)
        .await
        .unwrap();
    assert_eq!(rig.worker("a").total(&rig).await, 0);
}

#[tokio::test]
async fn a_request_dropped_while_it_waits_keeps_both_its_event_and_its_window_or_neither() {
    for fails in [false, true] {
        let rig = Rig::new("");
        rig.register("a", json!({})).await;
        rig.faults.journal_fails.store(fails, SeqCst);
        assert!(
            rig.submit("a", impression(), visitor(None, 1))
                .now_or_never()
                .is_none()
        );
        let same_commit = rig.submit("a", impression(), visitor(None, 2)).await;
        assert_eq!(same_commit.is_err(), fails);
        rig.faults.journal_fails.store(false, SeqCst);
        assert_eq!(rig.worker("a").total(&rig).await, if fails { 0 } else { 6 });
        assert_eq!(
            rig.submit("a", impression(), visitor(None, 1))
                .await
                .is_ok(),
            fails
        );
    }
}

#[tokio::test]
#[expect(
    clippy::await_holding_lock,
    reason = "the journal's thread is meant to wait"
)]
async fn no_answer_comes_while_the_append_has_not_returned() {
    let rig = Rig::new("");
    rig.register("a", json!({})).await;
    let gate = rig.faults.journal_gate.lock();
    let mut answer = Box::pin(rig.submit("a", impression(), visitor(None, 1)));
    assert!(
        tokio::time::timeout(Duration::from_millis(50), &mut answer)
            .await
            .is_err()
    );
    drop(gate);
    answer.await.unwrap();
}

#[tokio::test]
async fn while_the_ledger_cannot_be_written_the_log_is_served_and_events_are_refused() {
    let rig = Rig::new("");
    rig.register("a", json!({})).await;
    rig.submit("a", impression(), visitor(None, 1))
        .await
        .unwrap();
    rig.sentry.ledger.seal_all().await.unwrap();
    rig.submit("a", impression(), visitor(None, 2))
        .await
        .unwrap();
    rig.faults.ledger_fails.store(true, SeqCst);
    let mut worker = rig.worker("a");
    assert_eq!(worker.total(&rig).await, 3);
    assert!(!rig.sentry.ledger.is_ready());
    assert_eq!(
        rig.submit("a", impression(), visitor(None, 3)).await,
        Err(ApiError::StoreUnavailable)
    );
    rig.faults.ledger_fails.store(false, SeqCst);
    assert_eq!(worker.total(&rig).await, 6);
    rig.submit("a", impression(), visitor(None, 3))
        .await
        .unwrap();
}

#[tokio::test]
async fn a_journal_row_that_cannot_be_read_is_kept_and_those_around_it_are_folded() {
    let rig = Rig::new("");
    rig.register("a", json!({})).await;
    for host in 1..=2 {
        rig.submit("a", impression(), visitor(None, host))
            .await
            .unwrap();
        let slot = rig.sentry.ledger.reserve().unwrap();
        slot.fill(&[0xff; 9], None, drop).durable().await.unwrap();
    }
    let rig = rig.restart().await;
    assert_eq!(rig.worker("a").total(&rig).await, 6);
    let kept = rig.sentry.ledger.look_up(|tx| tx.set_aside_count()).await;
    assert_eq!(kept.unwrap(), 2);
}

#[tokio::test]
async fn a_request_that_patterns_could_take_long_over_waits_for_its_creators_turn() {
    let rig = Rig::new("");
    rig.register("slow", json!({})).await;
    rig.register("other", json!({})).await;
    let slot = Arc::clone(&rig.sentry.channels.get("slow").unwrap().filters);
    let document = json!({"userAgent": {"black": [r"\w{15}!"]}}).to_string();
    rig.sentry
        .filters
        .set(slot, None, document.into())
        .await
        .unwrap();
    let with_long_agent = || Visitor {
        user_agent_header: "a ".repeat(30_000).into(),
        ..visitor(None, 1)
    };

    let scheduler = &rig.sentry.frontend.scheduler;
    let turn = scheduler.turn(Party::Member(id(CREATOR)), Work::SlowChannel);
    let turn = turn.await.unwrap();
    let mut waiting = Box::pin(rig.submit("slow", impression(), with_long_agent()));
    assert!((&mut waiting).now_or_never().is_none());
    rig.submit("other", impression(), with_long_agent())
        .await
        .unwrap();
    rig.submit("slow", impression(), visitor(None, 2))
        .await
        .unwrap();
    assert_eq!(rig.worker("slow").total(&rig).await, 3);
    drop(turn);
    waiting.await.unwrap();
    assert_eq!(rig.worker("slow").total(&rig).await, 6);
}
