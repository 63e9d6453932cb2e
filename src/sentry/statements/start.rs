//! What a sentry does about statements before it takes any event.

use anyhow::{Result, ensure};
use ed25519_dalek::SigningKey;

use super::copies::Copies;
use crate::config::NetworkSettings;
use crate::ledger::chain;
use crate::model::time::UnixMs;
use crate::store::{Closing, Tx};

/// Makes a store, whose journal has been folded, ready for statements.
pub fn prepare_store(
    tx: &mut Tx<'_>,
    settings: &NetworkSettings,
    key: &SigningKey,
    now: UnixMs,
) -> Result<()> {
    warn_of_lost_statement(tx, &Copies(settings.statements_dir.clone()))?;
    // The data may be a restored copy, whose unsealed events a lost statement has paid already.
    chain::seal_as_taken(tx, key, now)?;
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
    let earlier_links_until = tx.fence_off_links(now)?;
    Ok(tx.save_closing(&Closing {
        currency: settings.currency,
        asset,
        earlier_links_until,
    })?)
}

/// Checks that a store may be served as an open network, which pays anyone and shows its figures to all. A store
/// that `is_shared` is never opened again, since another node may be serving it as a closed network.
pub fn prepare_open_store(tx: &mut Tx<'_>, is_shared: bool) -> Result<()> {
    if tx.closing()?.is_none() {
        return Ok(());
    }
    ensure!(
        !is_shared && !tx.has_served_accounts()?,
        "network: is required, since this data is a closed network's; without it, anyone would be paid and could \
         read every figure"
    );
    Ok(tx.forget_closing()?)
}

fn warn_of_lost_statement(tx: &mut Tx<'_>, copies: &Copies) -> Result<()> {
    let last = tx.last_statement_number()?;
    if let Some(number) = copies.numbers()?.into_iter().find(|number| *number > last) {
        tracing::warn!(
            "the data lacks {}, as after a restore: see `tollgate statement import`",
            copies.path_of(number).display()
        );
    }
    Ok(())
}
