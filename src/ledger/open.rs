//! Opening the store that a ledger is kept in, with the key that signs it.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use ed25519_dalek::SigningKey;

use super::fold;
use crate::auth::key;
use crate::config::Config;
use crate::model::identity::Identity;
use crate::runtime::clock::Clock;
use crate::store::postgres::Sharing;
use crate::store::{self, Access, Store, Tx};

const PUBLIC_KEY_FACT: &str = "public_key";
const IDENTITY_FACT: &str = "identity";
const KEY_HINT: &str = "put the key back, or set log.allow_key_change if it is lost";

type Opened = (Arc<dyn Store>, SigningKey);

/// Opens the store and folds its journal. Returns it with the key that its logs are signed with.
pub fn open_store(config: &Config, clock: &Clock, sharing: Sharing) -> Result<Opened> {
    let (store, key) = match config.cluster {
        Some(_) => open_cluster(config, sharing)?,
        None => open_folder(config, sharing)?,
    };
    fold::recover(&*store, fold::FoldLimits::of(config), clock)
        .context("cannot fold the journal")?;
    Ok((store, key))
}

/// Opens a data folder, and creates its key if there is none. Once the folder has an aggregate, a
/// different key is refused unless `log.allow_key_change` is set.
fn open_folder(config: &Config, sharing: Sharing) -> Result<Opened> {
    let store = store::open(config, &config.data_dir, sharing)?;
    let has_signed = store.transact(Access::Read, |tx| tx.has_aggregates())?;
    let may_change = !has_signed || config.log.allow_key_change;
    let path = config.key_path();
    let key = if config.key_file.is_some() || path.try_exists()? {
        key::load(&path).context("key_file")?
    } else {
        ensure!(
            may_change,
            "{}, the key that signed these logs, is missing: {KEY_HINT}",
            path.display()
        );
        key::create(&path)?
    };
    store.transact(Access::Write, |tx| record_key(tx, config, &key, may_change))?;
    Ok((store, key))
}

/// Opens a cluster's database. Every node must have the key and the identity that the first node recorded.
fn open_cluster(config: &Config, sharing: Sharing) -> Result<Opened> {
    let path = config.key_file.as_ref().context(
        "key_file: a cluster's nodes share one key; make it with `tollgate key new FILE`, or name \
         the key.pem of the data folder that you are migrating",
    )?;
    let store = store::open(config, &config.data_dir, sharing)?;
    let key = key::load(path).context("key_file")?;
    // Both are recorded in one transaction, so that if two nodes with different settings start
    // together, one of them is refused.
    store.transact(Access::Write, |tx| {
        record_key(tx, config, &key, config.log.allow_key_change)?;
        record_identity(tx, config.identity_with(&key.verifying_key()).identity)
    })?;
    Ok((store, key))
}

/// Records the public key in the store. A different key would make every log fail verification, so it
/// is refused unless `may_change` is true.
fn record_key(tx: &mut Tx<'_>, config: &Config, key: &SigningKey, may_change: bool) -> Result<()> {
    let public_key = hex::encode(key.verifying_key());
    let recorded = tx.fact(PUBLIC_KEY_FACT)?;
    if recorded.as_ref() == Some(&public_key) {
        return Ok(());
    }
    ensure!(
        recorded.is_none() || may_change,
        "key_file: {} is not the key that signed these logs: {KEY_HINT}",
        config.key_path().display()
    );
    Ok(tx.save_fact(PUBLIC_KEY_FACT, &public_key)?)
}

fn record_identity(tx: &mut Tx<'_>, identity: Identity) -> Result<()> {
    let own = identity.to_string();
    if let Some(recorded) = tx.fact(IDENTITY_FACT)? {
        ensure!(
            recorded == own,
            "identity: this node is {own}, and the cluster's database belongs to {recorded}"
        );
    }
    Ok(tx.save_fact(IDENTITY_FACT, &own)?)
}
