//! What a closed network does with its store before it takes any event.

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
