//! Which channels the overview lists.

use super::*;
use crate::model::time::DAY;
use crate::testing::START;

#[tokio::test]
async fn a_thousand_campaigns_that_are_over_do_not_hide_an_older_one_that_runs() {
    let rig = Rig::new("");
    rig.register("running", json!({})).await;
    for number in 0..1_000 {
        rig.register(
            &number.to_string(),
            json!({"withdrawPeriodStart": START + DAY}),
        )
        .await;
    }
    rig.clock.step(2 * 86_400_000);
    let listed = rig
        .sentry
        .summaries
        .overview(id(CREATOR), None)
        .await
        .unwrap()
        .channels;
    assert_eq!(
        [0, 998, 999].map(|place| listed[place].id.as_str()),
        ["999", "1", "running"]
    );
}
