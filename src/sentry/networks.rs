//! Storing the named lists of networks that filter documents refer to.

use std::collections::HashMap;
use std::sync::Arc;

use bytes::Bytes;
use sha2::{Digest, Sha256};

use super::channels::Channels;
use crate::admission::filters::{Addresses, FeedReader, MAX_NETWORKS, Networks};
use crate::http::error::ApiError;
use crate::ledger::{Ledger, LedgerError};
use crate::model::network_name::NetworkName;
use crate::model::party::Party;
use crate::model::reply::NetworkSummary;
use crate::model::shape::{ShapeError, Shaped};
use crate::runtime::clock::Clock;
use crate::runtime::room::Full;
use crate::runtime::scheduler::Scheduler;
use crate::runtime::set_aside::SetAside;
use crate::runtime::shares::{Share, Shares};
use crate::store::{ChannelNo, StoreError, Stored, Tx};

/// Stores named lists of networks, and keeps the copies in memory in sync with the store.
pub struct NetworkStore {
    pub in_force: Arc<Networks>,
    pub ledger: Arc<Ledger>,
    pub channels: Arc<Channels>,
    pub scheduler: Arc<Scheduler>,
    pub memory: Arc<Shares>,
    pub set_aside: SetAside,
    pub has_asn_database: bool,
    pub clock: Clock,
    /// The lists that are loaded. The lock is held from before the store is read until the result is applied, so that
    /// an older read cannot overwrite a newer one.
    pub loaded: Arc<tokio::sync::Mutex<LoadedLists>>,
}

/// The digest of each list that is in force, and its share of the memory for filters.
#[derive(Default)]
pub struct LoadedLists(HashMap<NetworkName, (String, Share)>);

impl NetworkStore {
    pub async fn list(&self) -> Result<Vec<NetworkSummary>, LedgerError> {
        self.ledger.look_up(|tx| tx.networks()).await
    }

    /// Replaces a list with a feed's entries.
    pub async fn set(
        self: &Arc<Self>,
        name: NetworkName,
        feed: Bytes,
    ) -> Result<NetworkSummary, ApiError> {
        let mut reader = FeedReader::new(self.has_asn_database);
        let updated = self.clock.now();
        let read = move || {
            reader.read(&feed).map_err(|cause| {
                ShapeError::new("", format_args!("is not a list of networks: {cause}"))
            })?;
            let addresses = reader.finish();
            let entries = addresses.to_lines();
            let summary = NetworkSummary {
                name,
                size: addresses.size() as i64,
                updated,
                digest: hex::encode(Sha256::digest(&entries)),
            };
            Shaped::Ok((summary, entries))
        };
        let (summary, entries) = self.scheduler.compute(read).await??;
        let save = move |tx: &mut Tx<'_>| {
            let others = tx
                .networks()?
                .into_iter()
                .filter(|other| other.name != summary.name);
            if others.count() >= MAX_NETWORKS {
                return Ok(Err(ApiError::OverLimit(Full("the 256 named lists"))));
            }
            tx.save_network(&summary, &entries)?;
            Ok(Ok(summary))
        };
        let summary = self.ledger.write(save).await??;
        self.refresh().await?;
        Ok(summary)
    }

    /// Removes a list. Fails if the operator's filters refer to it, or those of a channel that can still pay.
    pub async fn remove(self: &Arc<Self>, name: NetworkName) -> Result<(), ApiError> {
        let now = self.clock.now();
        let channels = Arc::clone(&self.channels);
        let remove = move |tx: &mut Tx<'_>| {
            let users = tx.network_users(&name)?;
            if users.contains(&ChannelNo::OPERATOR) {
                let user = format!("the operator's filters name @{name}");
                return Ok(Err(ApiError::InUse(user.into())));
            }
            let paying = channels.matching(|channel| {
                users.binary_search(&channel.no).is_ok() && !channel.is_over(now)
            });
            if let Some(channel) = paying.first() {
                let user = format!("the filters of channel {} name @{name}", channel.terms.id);
                return Ok(Err(ApiError::InUse(user.into())));
            }
            if !tx.delete_network(&name)? {
                return Ok(Err(ApiError::NotFound("list")));
            }
            Ok(Ok(()))
        };
        self.channels.refresh().await?;
        self.ledger.write(remove).await??;
        Ok(self.refresh().await?)
    }

    /// Reloads the lists that have changed in the store, and drops those that were removed from it.
    pub async fn refresh(self: &Arc<Self>) -> Result<(), LedgerError> {
        let mut loaded = Arc::clone(&self.loaded).lock_owned().await;
        let store = Arc::clone(self);
        self.ledger
            .look_up(move |tx| store.load(tx, &mut loaded))
            .await
    }

    /// Does the work of [`Self::refresh`] within a transaction. A list that cannot be read is set aside, and matches no
    /// address unless an earlier version of it is already loaded.
    pub fn load(&self, tx: &mut Tx<'_>, LoadedLists(loaded): &mut LoadedLists) -> Stored<()> {
        let stored = tx.networks()?;
        for (gone, _) in loaded.extract_if(|name, _| stored.iter().all(|one| one.name != *name)) {
            self.in_force.remove(&gone);
        }
        for NetworkSummary { name, digest, .. } in stored {
            if loaded.get(&name).is_some_and(|(known, _)| *known == digest) {
                continue;
            }
            let addresses = match read_stored(tx, &name) {
                Ok(addresses) => addresses,
                Err(StoreError::Damaged(cause)) => {
                    self.set_aside.add("networks", &name, cause);
                    continue;
                }
                Err(other) => return Err(other),
            };
            self.set_aside.remove("networks", &name);
            let mut share = self.memory.open(Party::Operator);
            share.force(addresses.memory_bytes());
            self.in_force.set(name.clone(), addresses);
            loaded.insert(name, (digest, share));
        }
        Ok(())
    }
}

fn read_stored(tx: &mut Tx<'_>, name: &NetworkName) -> Stored<Addresses> {
    let mut reader = FeedReader::new(true);
    let entries = tx.network_entries(name)?.unwrap_or_default();
    reader
        .read(entries.as_bytes())
        .map_err(|cause| StoreError::Damaged(cause.to_string()))?;
    Ok(reader.finish())
}
