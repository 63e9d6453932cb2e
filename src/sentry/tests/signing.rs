//! What a channel's summary says of its validators.

use serde_json::value::to_raw_value;

use super::*;
use crate::model::message::Message;
use crate::model::shape::Field;
use crate::model::spec::Role;

impl Rig {
    async fn hear(&self, sender: Role, message: Value) {
        let (no, now) = (
            self.sentry.channels.get("a").unwrap().no,
            self.clock.clock().now(),
        );
        let message =
            Message::unchecked(&Field::root(&message), to_raw_value(&message).unwrap()).unwrap();
        let add = move |tx: &mut Tx<'_>| tx.add_message(no, sender, now, &message);
        self.sentry.ledger.write(add).await.unwrap();
    }

    async fn health(&self) -> Value {
        let overview = self
            .sentry
            .summaries
            .overview(id(CREATOR), None)
            .await
            .unwrap();
        json!(overview.channels[0].signing)["health"].take()
    }
}

#[tokio::test]
async fn a_rejection_outweighs_an_earlier_approval_and_a_missed_heartbeat_shows_within_seconds() {
    let rig = Rig::new("");
    rig.register("a", json!({})).await;
    assert_eq!(rig.health().await, "unknown");
    for (answer, health) in [
        (
            json!({"type": "ApproveState", "isHealthy": false}),
            "unhealthy",
        ),
        (
            json!({"type": "ApproveState", "isHealthy": true}),
            "healthy",
        ),
        (json!({"type": "RejectState"}), "rejected"),
        (
            json!({"type": "ApproveState", "isHealthy": true}),
            "healthy",
        ),
    ] {
        rig.hear(Role::Follower, answer).await;
        assert_eq!(rig.health().await, health);
    }

    let beat = async |role| rig.hear(role, json!({"type": "Heartbeat"})).await;
    for health in ["healthy", "healthy", "silent"] {
        rig.clock.step(60_000);
        beat(Role::Leader).await;
        assert_eq!(
            rig.health().await,
            health,
            "the follower has never been heard"
        );
    }
    beat(Role::Follower).await;
    rig.clock.step(75_000);
    beat(Role::Leader).await;
    assert_eq!(rig.health().await, "healthy");
    rig.clock.step(1);
    assert_eq!(rig.health().await, "silent");
}

#[tokio::test]
async fn a_validator_that_has_both_roles_is_heard_in_both() {
    let rig = Rig::new("");
    let own = json!({"id": LEADER, "url": "http://127.0.0.1:1", "fee": "0"});
    rig.register("a", json!({"validators": [own, own]})).await;
    for _ in 0..3 {
        rig.clock.step(60_000);
        rig.hear(Role::Leader, json!({"type": "Heartbeat"})).await;
    }
    assert_eq!(rig.health().await, "unknown");
    rig.clock.step(75_001);
    assert_eq!(rig.health().await, "silent");
}
