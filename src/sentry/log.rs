//! Reading a channel's log.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Serialize;

use super::channels::LiveChannel;
use crate::auth::Admins;
use crate::ledger::{Ledger, LedgerError, log};
use crate::model::aggregate::{Aggregate, OwnRows, Unsealed};
use crate::model::identity::Identity;
use crate::model::time::{IsoTime, UnixMs};
use crate::model::upload::UploadPage;
use crate::store::Tx;

/// Reads channels' logs, and gives each caller only the part that it may see.
pub struct LogAccess {
    pub ledger: Arc<Ledger>,
    pub admins: Admins,
}

/// A page of a log: whole aggregates, or one earner's rows of them.
#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Page {
    Whole(Vec<Aggregate>),
    OfEarner(Vec<OwnRows>),
}

impl LogAccess {
    /// Returns a page of a channel's remembered upload requests. It fails rather than omit one that was acknowledged.
    pub async fn uploads(
        &self,
        channel: &LiveChannel,
        after: i64,
        now: UnixMs,
    ) -> Result<UploadPage, LedgerError> {
        let no = channel.no;
        self.ledger.catch_up().await?;
        self.ledger
            .scan(move |tx| tx.upload_page(no, after, now))
            .await
    }

    /// Returns the payouts that were acknowledged but are not yet in the log. It does not seal them.
    pub async fn unsealed(&self, channel: &LiveChannel) -> Result<Unsealed, LedgerError> {
        let no = channel.no;
        self.ledger.catch_up().await?;
        let read = move |tx: &mut Tx<'_>| {
            Ok(Unsealed {
                after: IsoTime(tx.head(no)?.created),
                events: tx.open_tally(no)?,
            })
        };
        self.ledger.scan(read).await
    }

    /// Returns the page of the log that follows `after`. For a validator or an admin, it first seals the open tally.
    pub async fn pull(
        &self,
        channel: &LiveChannel,
        uid: Identity,
        after: UnixMs,
    ) -> Result<Page, LedgerError> {
        let no = channel.no;
        let id = channel.terms.id.clone();
        let may_seal = channel.role_of(Some(uid)).is_some() || self.admins.contains(uid);
        // On a full disk both the fold and the seal fail, and the log is served as it is. The caller misses nothing,
        // because the unsealed payouts will come after its cursor.
        if may_seal && self.ledger.catch_up().await.is_ok() {
            let _ = self.ledger.seal(vec![(no, id.clone())]).await;
        }
        if channel.is_overseen_by(uid, &self.admins) {
            let read = move |tx: &mut Tx<'_>| log::page(tx, no, &id, after);
            return Ok(Page::Whole(self.ledger.look_up(read).await?));
        }
        let read = move |tx: &mut Tx<'_>| log::page_of_earner(tx, no, uid, after);
        Ok(Page::OfEarner(self.ledger.scan(read).await?))
    }
}
