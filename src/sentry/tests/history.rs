//! Checks that what a request records for the filters on earlier events takes effect only if the request is committed.

use futures_util::FutureExt;

use super::*;
use crate::admission::Rejection;
use crate::testing::{numbered, visitor};

const FILTERED: Result<(), ApiError> = Err(ApiError::Rejected(Rejection::Filtered));

impl Rig {
    /// Starts a sentry whose only channel has these filters and no rate limit.
    async fn filtering(document: Value) -> Self {
        let rig = Rig::new("");
        rig.register("a", json!({"eventSubmission": {"allow": [{}]}}))
            .await;
        let slot = Arc::clone(&rig.sentry.channels.get("a").unwrap().filters);
        let body = document.to_string().into();
        rig.sentry.filters.set(slot, None, body).await.unwrap();
        rig
    }

    /// Sends one request with the given number of events of each type, always from the same address.
    async fn send(&self, counts: &[(usize, &str)]) -> Result<(), ApiError> {
        let mut events = Vec::new();
        for &(count, kind) in counts {
            events.extend(vec![json!({"type": kind, "publisher": numbered(1)}); count]);
        }
        self.submit("a", json!(events), visitor(None, 1)).await?;
        Ok(())
    }

    async fn send_to_failing_journal(&self, counts: &[(usize, &str)]) {
        self.faults.journal_fails.store(true, SeqCst);
        assert_eq!(self.send(counts).await, Err(ApiError::StoreUnavailable));
        self.faults.journal_fails.store(false, SeqCst);
    }
}

#[tokio::test]
async fn an_impression_pays_no_click_until_it_is_committed() {
    let rig = Rig::filtering(json!({"clicksNeedImpression": 1_000})).await;
    // The writer shares this thread, so it commits nothing until the test waits.
    let mut impression = Box::pin(rig.send(&[(1, "IMPRESSION")]));
    assert_eq!((&mut impression).now_or_never(), None);
    assert_eq!(rig.send(&[(1, "CLICK")]).now_or_never(), Some(FILTERED));
    impression.await.unwrap();
    assert_eq!(rig.send(&[(1, "CLICK")]).now_or_never(), None);
}

#[tokio::test]
async fn impressions_of_one_commit_pay_a_click_each_though_their_senders_hang_up() {
    for restarts in [false, true] {
        let mut rig = Rig::filtering(json!({"clicksNeedImpression": 1_000})).await;
        for _ in 0..2 {
            assert_eq!(rig.send(&[(1, "IMPRESSION")]).now_or_never(), None);
        }
        rig.send(&[(1, "IMPRESSION")]).await.unwrap();
        if restarts {
            rig = rig.restart().await;
        }
        assert_eq!(rig.send(&[(4, "CLICK")]).await, FILTERED);
        rig.send(&[(3, "CLICK")]).await.unwrap();
    }
}

#[tokio::test]
async fn a_refused_impression_pushes_out_none_of_the_latest() {
    let frequency = json!({"event": "IMPRESSION", "per": "ip", "count": 33, "timeframe": 1_000});
    let document = json!({"clicksNeedImpression": 1_000, "frequency": [frequency]});
    let rig = Rig::filtering(document).await;
    rig.send(&[(32, "IMPRESSION")]).await.unwrap();
    assert_eq!(rig.send(&[(2, "IMPRESSION")]).await, FILTERED);
    rig.send_to_failing_journal(&[(1, "IMPRESSION")]).await;
    rig.send(&[(32, "CLICK")]).await.unwrap();
    assert_eq!(rig.send(&[(1, "CLICK")]).await, FILTERED);
}

#[tokio::test]
async fn a_click_uses_up_an_impression_of_its_own_request_after_the_earlier_ones() {
    let rig = Rig::filtering(json!({"clicksNeedImpression": 1_000})).await;
    rig.send(&[(1, "IMPRESSION")]).await.unwrap();
    rig.clock.step(600);
    let too_many = [(2, "IMPRESSION"), (4, "CLICK")];
    assert_eq!(rig.send(&too_many).await, FILTERED);
    rig.send(&[(2, "CLICK"), (2, "IMPRESSION")]).await.unwrap();
    rig.clock.step(600);
    rig.send(&[(1, "CLICK")]).await.unwrap();
    assert_eq!(rig.send(&[(1, "CLICK")]).await, FILTERED);
}

#[tokio::test]
async fn a_period_begins_with_a_paid_event_and_not_with_a_refused_one() {
    let frequency = json!({"event": "CLICK", "per": "ip", "count": 2, "timeframe": 1_000});
    let rig = Rig::filtering(json!({"frequency": [frequency]})).await;
    assert_eq!(rig.send(&[(3, "CLICK")]).await, FILTERED);
    rig.clock.step(100);
    rig.send_to_failing_journal(&[(1, "CLICK")]).await;
    rig.clock.step(100);
    rig.send(&[(1, "CLICK")]).await.unwrap();
    rig.send_to_failing_journal(&[(1, "CLICK")]).await;
    rig.send(&[(1, "CLICK")]).await.unwrap();
    rig.clock.step(999);
    assert_eq!(rig.send(&[(1, "CLICK")]).await, FILTERED);
    rig.clock.step(1);
    rig.send(&[(2, "CLICK")]).await.unwrap();
}
