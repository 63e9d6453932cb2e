//! Working out a statement from the logs.

use super::period::Period;
use crate::accounts::Directory;
use crate::billing::{Campaign, Tabulation};
use crate::model::reply::StatementReply;
use crate::model::time::{IsoTime, UnixMs};
use crate::store::{StoreError, Stored, Tx};

/// A statement that is not stored yet.
pub struct Draft {
    pub reply: StatementReply,
    /// The revision of the accounts and withholdings that it was worked out from.
    pub billing_revision: i64,
}

/// Works out the statement that follows the last one, from the links of a period.
pub fn draft(tx: &mut Tx<'_>, directory: &Directory, period: Period) -> Stored<Draft> {
    let (terms, billing_revision) = directory.billing_terms(tx)?;
    let previous = tx.last_statement()?;
    let mut tabulation = Tabulation::new(&terms, previous.as_ref());
    let mut warnings = Vec::from_iter(warning_of_start(tx, period)?);
    let dates = period.from.unwrap_or(UnixMs::MIN)..period.until;
    for no in tx.channels_with_links_in(&dates)? {
        let damaged = || {
            StoreError::Damaged(format!(
                "channel number {no} has earnings, and cannot be read"
            ))
        };
        let channel = tx.terms(no)?.ok_or_else(damaged)?;
        if channel.deposit_asset.identity != directory.settings.asset.address {
            warnings.push(format!(
                "channel {} is left out, since it is not in {}",
                channel.id, terms.currency
            ));
            continue;
        }
        let campaign = Campaign {
            advertiser: channel.creator.identity,
            title: channel.spec.title,
            id: channel.id,
        };
        tx.each_tally_in(no, &dates, |dated, tally| {
            tabulation.add_link(&campaign, dated, &tally)
        })?;
    }
    let statement = tabulation.finish(period.from, period.until);
    Ok(Draft {
        reply: StatementReply {
            statement,
            warnings,
        },
        billing_revision,
    })
}

/// Says what a first statement does with the earnings from before the network was closed, if its start calls for that.
fn warning_of_start(tx: &mut Tx<'_>, period: Period) -> Stored<Option<String>> {
    let closed = tx
        .closing()?
        .and_then(|closing| closing.earlier_links_until);
    let Some((from, closed)) = period
        .from
        .zip(closed)
        .filter(|(from, closed)| from <= closed)
    else {
        return Ok(None);
    };
    let time = IsoTime(closed);
    if from == closed {
        return Ok(Some(format!(
            "the statement begins at {time}, when the network was closed, since only a statement pays what was earned later"
        )));
    }
    let has_earlier_links = !tx
        .channels_with_links_in(&(from..closed.min(period.until)))?
        .is_empty();
    Ok(has_earlier_links.then(|| {
        format!(
            "the statement covers earnings from before the network was closed at {time}: \
             if you have paid any of those, they would be paid twice"
        )
    }))
}
