//! Withholding a publisher's earnings, and the terms that a statement is made on.

use std::sync::Arc;

use super::contents::Entry;
use super::directory::{Directory, Update, Viewer};
use super::error::DirectoryError;
use crate::billing::BillingTerms;
use crate::model::account::{AccountKind, Line};
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::statement::Withholding;
use crate::model::time::IsoTime;
use crate::store::{Stored, Tx};

/// The most withholdings of one publisher that no statement has settled yet.
const MAX_WITHHOLDINGS: usize = 10_000;

impl Directory {
    /// Voids what a publisher has earned so far and no statement has covered, on one channel or on all.
    pub async fn withhold(
        self: &Arc<Self>,
        author: Identity,
        publisher: Identity,
        channel: Option<ChannelId>,
        reason: Line,
    ) -> Result<(), DirectoryError> {
        self.ledger.seal_all().await?;
        self.change(move |directory, tx| {
            let (mut list, last_statement) = directory.open_withholdings(tx, publisher)?;
            if list.len() >= MAX_WITHHOLDINGS {
                let problem = format!("the publisher has {MAX_WITHHOLDINGS} withholdings already: make a statement first");
                return Err(DirectoryError::Conflict(problem));
            }
            let until = tx.end_of_links(directory.clock.now())?;
            tx.raise_fence(until)?;
            let what = format!("withheld its earnings so far{}: {reason}", on(channel.as_ref()));
            list.push(Withholding {
                until: IsoTime(until),
                channel,
                after_statement: last_statement,
            });
            let entry = Entry::Withholdings(publisher, list);
            Ok((Some(Update { author, entry, what }), ()))
        })
        .await
    }

    /// Reverses the withholdings that were made since the last statement: those that name this channel, or all.
    pub async fn undo_withholdings(
        self: &Arc<Self>,
        author: Identity,
        publisher: Identity,
        channel: Option<ChannelId>,
    ) -> Result<(), DirectoryError> {
        self.change(move |directory, tx| {
            let (mut list, last_statement) = directory.open_withholdings(tx, publisher)?;
            let before = list.len();
            list.retain(|one| one.after_statement != last_statement || channel.is_some() && one.channel != channel);
            if list.len() == before {
                let only = if channel.is_some() { " for that channel alone" } else { "" };
                let problem = format!("no withholding{only} has been made since the last statement, so there is none to undo");
                return Err(DirectoryError::Conflict(problem));
            }
            let what = format!("undid the withholding{}", on(channel.as_ref()));
            let entry = Entry::Withholdings(publisher, list);
            Ok((Some(Update { author, entry, what }), ()))
        })
        .await
    }

    /// Returns the terms for a statement, with their revision. They are at least as new as what the transaction sees.
    pub fn billing_terms(&self, tx: &mut Tx<'_>) -> Stored<(BillingTerms, i64)> {
        self.follow(tx)?;
        let contents = self.read();
        let terms = BillingTerms {
            currency: self.settings.currency,
            commission: self.settings.commission.clone(),
            minimum_payout: self.settings.minimum_payout.clone(),
            operator: self.operator,
            accounts: contents.accounts.clone(),
            withholdings: contents.withholdings.clone(),
        };
        Ok((terms, contents.billing_revision))
    }

    /// Returns the revision that [`Self::billing_terms`] would return.
    pub fn billing_revision(&self, tx: &mut Tx<'_>) -> Stored<i64> {
        self.follow(tx)?;
        Ok(self.read().billing_revision)
    }

    /// Returns a publisher's withholdings that reach past the last statement, and that statement's number.
    fn open_withholdings(
        &self,
        tx: &mut Tx<'_>,
        publisher: Identity,
    ) -> Result<(Vec<Withholding>, u32), DirectoryError> {
        // An earner from before the network was closed has no account.
        if !matches!(
            self.viewer(publisher),
            Viewer::Account(AccountKind::Publisher) | Viewer::Stranger
        ) {
            return Err(DirectoryError::Conflict(
                "only a publisher's earnings can be withheld".to_owned(),
            ));
        }
        let mut list = self
            .read()
            .withholdings
            .get(&publisher)
            .cloned()
            .unwrap_or_default();
        let Some(last) = tx.last_summary()? else {
            return Ok((list, 0));
        };
        list.retain(|one| one.until > last.until);
        Ok((list, last.number))
    }
}

fn on(channel: Option<&ChannelId>) -> String {
    channel.map(|id| format!(" on {id}")).unwrap_or_default()
}
