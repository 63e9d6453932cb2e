//! Checks a served sentry: that its routes take turns, that a panic in a request fails only that request, and that one in
//! the writer or a fold ends the process.

use std::future::pending;
use std::time::Duration;

use tokio::task::JoinHandle;

use super::*;
use crate::http::Listeners;
use crate::model::visitor::ClientAddress;
use crate::net::outbound;
use crate::runtime::scheduler::Work;
use crate::sentry::Sentry;
use crate::testing::{numbered, visitor};

/// A sentry that serves on loopback, with all its tasks, and has the channel `a`.
struct Served {
    url: String,
    parts: Arc<Parts>,
    faults: Arc<Faults>,
    end: JoinHandle<anyhow::Result<()>>,
    _folder: tempfile::TempDir,
}

impl Served {
    async fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let config = config_in(&folder, "");
        let (parts, faults) = faulty_parts(&config, &TestClock::new());
        let sentry = Sentry {
            market_tasks: crate::runtime::supervisor::Supervisor::new(&Default::default()),
            parts: Arc::clone(&parts),
            seal_interval: config.log.seal_interval,
        };
        sentry
            .register(channel("a", json!({})).to_string().into())
            .await
            .unwrap();
        let listeners = Listeners::bind("listen", ([127, 0, 0, 1], 0).into(), &config).unwrap();
        Self {
            url: listeners.url.clone(),
            end: tokio::spawn(sentry.serve(listeners, pending())),
            parts,
            faults,
            _folder: folder,
        }
    }

    /// Sends a request, and returns the reply's status and `reason`. The request is a `POST` if it has a body.
    async fn ask(&self, path: &str, body: Option<Value>) -> (u16, Value) {
        let client = outbound::client(Duration::from_secs(60), &self.url.parse().unwrap()).unwrap();
        let url = format!("{}{path}", self.url);
        let request = match body {
            Some(body) => client.post(url).json(&body),
            None => client.get(url),
        };
        let reply = request.send().await.unwrap();
        let status = reply.status().as_u16();
        (
            status,
            reply.json::<Value>().await.unwrap()["reason"].take(),
        )
    }

    /// Waits until the sentry has stopped by itself, and returns the cause.
    async fn cause_of_death(self) -> String {
        let ended = tokio::time::timeout(Duration::from_secs(60), self.end).await;
        let cause = ended.unwrap().unwrap().unwrap_err().to_string();
        assert!(!self.parts.frontend.liveness.is_alive());
        assert!(!self.parts.ledger.is_ready());
        cause
    }
}

fn impression() -> Value {
    json!([{"type": "IMPRESSION", "publisher": numbered(1)}])
}

#[tokio::test]
async fn a_panic_in_the_writer_ends_the_sentry() {
    let sentry = Served::start().await;
    sentry.faults.journal_panics.store(true, SeqCst);
    let reply = sentry.ask("/channel/a/events", Some(json!({"events": impression()})));
    assert_eq!(reply.await, (500, json!("internal_error")));
    assert_eq!(sentry.parts.windows.count(), 1, "it may have been written");
    assert_eq!(
        sentry.cause_of_death().await,
        "the journal's writer has died: it panicked: a bug in the journal"
    );
}

#[tokio::test]
async fn a_panic_in_a_fold_ends_the_sentry_whoever_asked_for_the_fold() {
    let sentry = Served::start().await;
    sentry.faults.writes_panic.store(true, SeqCst);
    sentry.parts.ledger.catch_up().await.unwrap_err();
    sentry.faults.writes_panic.store(false, SeqCst);
    let cause = sentry.cause_of_death().await;
    assert!(
        cause.ends_with("has died: it panicked: a bug in a write"),
        "{cause}"
    );
}

#[tokio::test]
async fn a_panic_in_a_request_costs_only_that_request() {
    let sentry = Served::start().await;
    sentry.faults.scans_panic.store(true, SeqCst);
    assert_eq!(
        sentry.ask("/analytics", None).await,
        (500, json!("internal_error"))
    );
    sentry.faults.scans_panic.store(false, SeqCst);
    assert_eq!(sentry.ask("/analytics", None).await.0, 200);
    assert_eq!(sentry.ask("/readyz", None).await.0, 200);
}

#[tokio::test]
async fn nobody_waits_for_a_writer_that_is_gone() {
    let rig = Rig::new("");
    rig.register("a", json!({})).await;
    rig.faults.journal_panics.store(true, SeqCst);
    let first = rig.submit("a", impression(), visitor(None, 1)).await;
    assert_eq!(first, Err(ApiError::Internal));
    let next = rig.submit("a", impression(), visitor(None, 2)).await;
    assert_eq!(next, Err(ApiError::StoreUnavailable));
}

#[tokio::test]
async fn a_route_waits_for_its_partys_turn_unless_ad_views_use_it() {
    let served = Served::start().await;
    let client = ClientAddress::new([127, 0, 0, 1].into(), 64);
    let scheduler = &served.parts.frontend.scheduler;
    let turn = scheduler
        .turn(Party::Stranger(client.key), Work::Query)
        .await;
    let read = served.ask("/channel/list", None);
    let post = served.ask("/channel/validate", Some(json!({})));
    let mut waiting = std::pin::pin!(futures_util::future::select(Box::pin(read), Box::pin(post)));
    let ad_view = async {
        let events = json!({"events": impression()});
        assert_eq!(served.ask("//channel/a/events", Some(events)).await.0, 200);
        assert_eq!(served.ask("/channel/a/status", None).await.0, 200);
    };
    tokio::select! {
        _ = &mut waiting => panic!("a request has not waited for its turn"),
        () = ad_view => drop(turn),
    }
    let (first, other) = waiting.await.factor_first();
    let mut statuses = [first.0, other.await.0];
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 400]);
}
