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

/// Serves each caller as much of a log as is its own.
pub struct LogReader {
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

impl LogReader {
    /// A page of what is remembered of uploads. It has all that was acknowledged, or it fails.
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

    /// All that was acknowledged after the end of the log. It seals nothing.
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

    /// The page after a cursor. A validator's or an admin's pull first seals what is waiting.
    pub async fn pull(
        &self,
        channel: &LiveChannel,
        uid: Identity,
        after: UnixMs,
    ) -> Result<Page, LedgerError> {
        let no = channel.no;
        let id = channel.terms.id.clone();
        let may_seal = channel.role_of(Some(uid)).is_some() || self.admins.contains(uid);
        // On a full disk both fail, and the log is served as it stands: what is missing comes after
        // the cursor.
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
