//! Checks that the data folder of every released format still opens with all of its data.

use std::path::Path;

use super::*;
use crate::analytics::Span;
use crate::analytics::series::{Metric, SeriesQuery};
use crate::analytics::{Dimension, Scope};
use crate::model::message::MessageKind;
use crate::model::spec::Role;
use crate::model::time::{HOUR, UnixMs};
use crate::testing::{numbered, visitor};

/// When the format changes, add its name here. The test then writes that folder, to be committed.
const FORMATS: [&str; 8] = [
    "format-1", "format-2", "format-3", "format-4", "format-5", "format-6", "format-7", "format-8",
];
const FILES: [&str; 3] = ["key.pem", "ledger.db", "journal.db"];

fn impression() -> Value {
    json!([{"type": "IMPRESSION", "publisher": numbered(1), "adSlot": "top"}])
}

async fn send_keyed(rig: &Rig, host: u8) -> Result<Accepted, ApiError> {
    rig.submit_keyed(
        "a",
        impression(),
        visitor(Some(numbered(2)), host),
        Some(&host.to_string()),
    )
    .await
}

async fn as_creator(rig: &Rig, channel: &str, event: Value) {
    rig.submit(channel, json!([event]), visitor(Some(id(CREATOR)), 9))
        .await
        .unwrap();
}

async fn send_upload(rig: &Rig, number: u64) {
    let hash = "ab".repeat(16);
    let note = json!({"id": hash, "number": number, "lasting": true, "rows": [[hash, number + 1, 1]], "memo": "bWVtbw=="});
    let body = json!({"events": [{"type": "CLICK", "publisher": numbered(3)}], "upload": note});
    rig.submit_body("bulk", body, visitor(Some(id(CREATOR)), 9), None)
        .await
        .unwrap();
}

async fn send_to_filtered(rig: &Rig, event_type: &str, host: u8) -> Result<Accepted, ApiError> {
    let event = json!([{"type": event_type, "publisher": numbered(4)}]);
    rig.submit("filtered", event, visitor(None, host)).await
}

/// Sets up filters that refuse visitor number 10, a click without an impression, and an address's third impression.
async fn set_up_filters(rig: &Rig) {
    rig.register("filtered", json!({"eventSubmission": {"allow": [{}]}}))
        .await;
    let refused = visitor(None, 10).address.ip.to_string();
    rig.sentry
        .networks
        .set("hosting".parse().unwrap(), refused.into())
        .await
        .unwrap();
    let day = 86_400_000;
    let own = json!({"ip": {"black": "@hosting"}, "clicksNeedImpression": day});
    let operator =
        json!({"frequency": [{"event": "IMPRESSION", "per": "ip", "count": 2, "timeframe": day}]});
    let channel = rig.sentry.channels.get("filtered").unwrap();
    for (slot, document) in [
        (&channel.filters, own),
        (&rig.sentry.policy.operator_filters, operator),
    ] {
        rig.sentry
            .filters
            .set(slot.clone(), None, document.to_string().into())
            .await
            .unwrap();
    }
}

/// Writes a data folder in the current format. One impression is sealed and settled, one is folded, and one is still in
/// the journal, along with both control events.
async fn write_fixture(target: &Path) {
    let rig = Rig::new("");
    rig.register("a", json!({})).await;
    rig.register("closed", json!({})).await;
    rig.register("bulk", json!({})).await;
    let rejection =
        json!({"messages": [{"type": "RejectState", "reason": "a", "exhausted": true}]});
    let messages = crate::model::message::parse_messages(&rejection.to_string()).unwrap();
    let channel = rig.sentry.channels.get("a").unwrap();
    let post = crate::sentry::post::Post::new(channel, Some(id(LEADER)), messages);
    rig.sentry.messages.post(post.unwrap()).await.unwrap();
    send_keyed(&rig, 1).await.unwrap();
    rig.sentry.ledger.seal_all().await.unwrap();
    rig.clock.step(HOUR.as_millis() as i64);
    rig.sentry.ledger.tidy().await.unwrap();
    send_keyed(&rig, 2).await.unwrap();
    send_upload(&rig, 0).await;
    set_up_filters(&rig).await;
    send_to_filtered(&rig, "IMPRESSION", 11).await.unwrap();
    rig.sentry.ledger.catch_up().await.unwrap();
    send_upload(&rig, 1).await;
    send_to_filtered(&rig, "IMPRESSION", 11).await.unwrap();
    send_to_filtered(&rig, "CLICK", 11).await.unwrap();
    send_keyed(&rig, 3).await.unwrap();
    let rules = json!([{"set": ["price.IMPRESSION", {"bn": "20"}]}]);
    as_creator(
        &rig,
        "a",
        json!({"type": "UPDATE_TARGETING", "targetingRules": rules}),
    )
    .await;
    as_creator(&rig, "closed", json!({"type": "CLOSE"})).await;
    rig.tasks.stop().await.unwrap();
    drop(rig.sentry);
    std::fs::create_dir(target).unwrap();
    for name in FILES {
        std::fs::copy(rig.folder.path().join(name), target.join(name)).unwrap();
    }
}

#[tokio::test]
async fn every_released_format_opens_whole() {
    for format in FORMATS {
        let fixture = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/data")
            .join(format);
        if !fixture.exists() {
            write_fixture(&fixture).await;
            panic!(
                "{} was missing and has been written: commit it",
                fixture.display()
            );
        }
        let folder = tempfile::tempdir().unwrap();
        for name in FILES {
            std::fs::copy(fixture.join(name), folder.path().join(name)).unwrap();
        }
        let rig = Rig::in_folder(folder, "");
        rig.clock.step(HOUR.as_millis() as i64);

        for host in 1..=3 {
            assert_eq!(
                send_keyed(&rig, host).await.unwrap().accepted,
                1,
                "the receipt"
            );
            assert_eq!(
                rig.submit("a", impression(), visitor(None, host))
                    .await
                    .unwrap_err()
                    .status(),
                429,
                "the window"
            );
        }
        rig.submit("a", impression(), visitor(None, 4))
            .await
            .unwrap();
        assert_eq!(rig.worker("a").total(&rig).await, 3 * 3 + 20);
        assert_eq!(rig.worker("closed").total(&rig).await, 10u128.pow(30));
        if format >= "format-3" {
            let bulk = rig.sentry.channels.get("bulk").unwrap();
            let page = rig.sentry.log.uploads(&bulk, 0, UnixMs(0)).await.unwrap();
            assert_eq!(
                Vec::from_iter(page.batches.iter().map(|batch| batch.rows[0].1)),
                [1, 2]
            );
            let memo = if format >= "format-5" { "memo" } else { "" };
            assert!(
                page.batches
                    .iter()
                    .all(|batch| batch.memo.0 == memo.as_bytes())
            );
        }
        if format >= "format-4" {
            for (event_type, host, is_paid) in [
                ("IMPRESSION", 10, false),
                ("IMPRESSION", 11, false),
                ("CLICK", 11, true),
                ("CLICK", 11, false),
                ("IMPRESSION", 12, true),
            ] {
                assert_eq!(
                    send_to_filtered(&rig, event_type, host).await.is_ok(),
                    is_paid
                );
            }
        }
        let live = rig.sentry.channels.get("a").unwrap();
        assert_eq!(json!(live)["exhausted"], json!([true]));
        assert_eq!(
            rig.sentry
                .messages
                .latest(live, Role::BOTH.into(), MessageKind::ALL.into(), 9)
                .await
                .unwrap()
                .len(),
            1
        );
        for segment_by in [None, Some(Dimension::AdSlot)] {
            let query = SeriesQuery {
                event_type: "IMPRESSION".into(),
                metric: Metric::Paid,
                range: UnixMs::MIN..UnixMs::MAX,
                span: Span::Hour,
                zone: jiff::tz::TimeZone::UTC,
                segment_by,
                filters: Vec::new(),
                limit: 9,
            };
            let points = rig
                .sentry
                .analytics
                .series(Scope::Publisher(numbered(1), None), query)
                .await
                .unwrap()
                .points;
            assert_eq!(
                points
                    .iter()
                    .map(|point| point.value.to_string())
                    .collect::<Vec<_>>(),
                ["3", "26"]
            );
        }
    }
}
