//! Reading a channel's log.

use schemars::JsonSchema;
use serde::Serialize;

use super::{LiveChannel, Sentry};
use crate::http::error::ApiError;
use crate::ledger::log;
use crate::model::aggregate::{Aggregate, OwnRows};
use crate::model::identity::Identity;
use crate::model::time::UnixMs;

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Page {
    Whole(Vec<Aggregate>),
    OfEarner(Vec<OwnRows>),
}

impl Sentry {
    pub async fn pull(
        &self,
        live: &LiveChannel,
        uid: Identity,
        after: UnixMs,
    ) -> Result<Page, ApiError> {
        let no = live.no;
        let id = live.channel.id.clone();
        let may_seal = live.channel.spec.role_of(uid).is_some() || self.is_admin(uid);
        // On a full disk both fail, and the log is served as it stands: what is missing comes after the cursor.
        if may_seal && self.ledger.catch_up().await.is_ok() {
            let _ = self.ledger.seal(vec![(no, id.clone())]).await;
        }
        if self.oversees(live, uid) {
            self.ledger
                .look_up(move |tx| log::page(tx, no, &id, after))
                .await
                .map(Page::Whole)
                .map_err(ApiError::from)
        } else {
            self.ledger
                .scan(move |tx| log::page_of_earner(tx, no, uid, after))
                .await
                .map(Page::OfEarner)
                .map_err(ApiError::from)
        }
    }
}
