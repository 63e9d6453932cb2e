//! What a closed network does with its store before it takes any event.

use anyhow::{Result, ensure};
use ed25519_dalek::SigningKey;

use super::copies::Copies;
use crate::config::NetworkSettings;
use crate::ledger::chain;
use crate::model::time::{MILLISECOND, UnixMs};
use crate::store::{Closing, Tx};

/// Makes a store, whose journal has been folded, ready for statements.
pub fn prepare_store(
    tx: &mut Tx<'_>,
    settings: &NetworkSettings,
    key: &SigningKey,
    now: UnixMs,
) -> Result<()> {
    seal_what_was_restored(tx, &Copies(settings.statements_dir.clone()), key, now)?;
    let asset = settings.asset.address;
    if let Some(closing) = tx.closing()? {
        if (closing.currency, closing.asset) == (settings.currency, asset) {
            return Ok(());
        }
        ensure!(
            tx.channel_ends()?.is_empty() && tx.last_statement_number()? == 0,
            "network.currency: this data is in {}, as the asset {}, and that cannot change",
            closing.currency,
            closing.asset
        );
    }
    chain::seal_everything(tx, key, now)?;
    let mut earlier_links_until = None;
    if tx.has_aggregates()? {
        let end = tx.end_of_links(now)?;
        tx.raise_fence(end)?;
        earlier_links_until = Some(end);
    }
    Ok(tx.save_closing(&Closing {
        currency: settings.currency,
        asset,
        earlier_links_until,
    })?)
}

/// Dates the unsealed events of restored data within the first statement that the data lacks. That statement has covered
/// them, so a later date would have them paid twice.
fn seal_what_was_restored(
    tx: &mut Tx<'_>,
    copies: &Copies,
    key: &SigningKey,
    now: UnixMs,
) -> Result<()> {
    let last = tx.last_statement_number()?;
    let Some(number) = copies.numbers()?.into_iter().find(|number| *number > last) else {
        return Ok(());
    };
    let path = copies.path_of(number);
    tracing::warn!(
        "the data lacks {}, as after a restore: see `tollgate statement import`",
        path.display()
    );
    let until = copies.read(number)?.until.0.min(now + MILLISECOND);
    chain::seal_everything(tx, key, until - MILLISECOND)?;
    Ok(tx.raise_fence(until)?)
}
