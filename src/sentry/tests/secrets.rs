//! How long a closed network's secrets last.

use super::*;
use crate::model::time::DAY;

#[tokio::test]
async fn a_link_lasts_seven_days_a_session_thirty_and_a_token_for_good() {
    let folder = tempfile::tempdir().unwrap();
    let settings = format!(
        "[network]\nurl = 'http://127.0.0.1:1'\ncurrency = 'USD'\ncommission = '30%'\nstatements_dir = {:?}",
        folder.path().join("statements")
    );
    let rig = Rig::in_folder(folder, &settings);
    let directory = rig.sentry.frontend.directory.clone().unwrap();
    let operator = directory.operator;
    let almost = |days: u32| rig.clock.step((days * DAY).as_millis() as i64 - 1);
    let is_valid =
        async |secret: &str| directory.holder_of(secret).await.unwrap() == Some(operator);

    let (used, _) = directory.issue_link(operator, operator).await.unwrap();
    let (unused, _) = directory.issue_link(operator, operator).await.unwrap();
    let token = directory
        .issue_token(operator, operator)
        .await
        .unwrap()
        .token;
    almost(7);
    let session = directory.sign_in(&used).await.unwrap().token;
    rig.clock.step(1);
    assert!(directory.sign_in(&unused).await.is_err());
    almost(30);
    assert!(!is_valid(&session).await);
    assert!(is_valid(&token).await);
    rig.clock.step(-1);
    assert!(is_valid(&session).await);
}
