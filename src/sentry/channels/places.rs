//! Reserving room under the cap for new earners, on a cluster.
//!
//! A node learns of other nodes' earners only after a fold, so two nodes could each fill the cap. On a cluster, a new
//! earner is therefore stored before its request is queued, in a transaction that sees every node's earners.

use std::sync::Arc;

use super::earners::Payee;
use super::live::LiveChannel;
use crate::http::error::ApiError;
use crate::ledger::Ledger;
use crate::store::Tx;

/// Stores the payees that are new to the channel, if the cap has room for all of them. A stored earner keeps counting
/// against the cap even if its request ends up not being recorded.
pub async fn take_places(
    ledger: &Ledger,
    channel: &Arc<LiveChannel>,
    payees: Vec<Payee>,
) -> Result<(), ApiError> {
    // The transaction holds this lock, so a channel never has two such transactions waiting for the ledger.
    let mut read_through = Arc::clone(&channel.earners_read).lock_owned().await;
    if channel.lock().newcomers(payees.iter().copied())?.is_empty() {
        return Ok(());
    }
    let live = Arc::clone(channel);
    let store = move |tx: &mut Tx<'_>| {
        for (row, keys) in tx.earners_of(live.no, *read_through)? {
            // A damaged row is skipped here, because `Channels::follow` reports it.
            live.lock().add_earners(&keys.unwrap_or_default());
            *read_through = row;
        }
        let newcomers = live.lock().newcomers(payees.into_iter());
        if let Ok(keys) = &newcomers
            && !keys.is_empty()
        {
            tx.add_earners(live.no, keys.clone())?;
        }
        Ok(newcomers)
    };
    let keys = ledger.write(store).await??;
    channel.lock().add_earners(&keys);
    Ok(())
}
