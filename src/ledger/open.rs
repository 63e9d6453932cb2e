//! Opening the store that a ledger is kept in, with the key that signs it.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use ed25519_dalek::SigningKey;

use crate::auth::key;
use crate::config::Config;
use crate::runtime::clock::Clock;
use crate::store::postgres::Sharing;
use crate::store::{self, Access, Store};

const PUBLIC_KEY_FACT: &str = "public_key";
const IDENTITY_FACT: &str = "identity";
const KEY_HINT: &str = "put the key back, or set log.allow_key_change if it is lost";

/// The store with its journal folded, and the key that its logs are signed with.
pub fn open_store(
    config: &Config,
    clock: &Clock,
    sharing: Sharing,
) -> Result<(Arc<dyn Store>, SigningKey)> {
    let needs_key_file = "key_file: a cluster's nodes share one key; make it with `tollgate key new FILE`, or name the \
                          key.pem of the data folder that you are migrating";
    ensure!(
        config.cluster.is_none() || config.key_file.is_some(),
        needs_key_file
    );
    let store = store::open(config, &config.data_dir, sharing)?;
    let key = signing_key(config, &*store)?;
    super::recover(&*store, config, clock).context("cannot fold the journal")?;
    Ok((store, key))
}

/// Another key would break every chain for its readers, so that takes a setting.
fn signing_key(config: &Config, store: &dyn Store) -> Result<SigningKey> {
    let path = config.key_path();
    let is_bound = store.is_shared() || store.transact(Access::Read, |tx| tx.has_aggregates())?;
    let may_change = !is_bound || config.log.allow_key_change;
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
    let public_key = hex::encode(key.verifying_key());
    // In one transaction, so that of two nodes that start together with different settings, one is refused.
    store.transact(Access::Write, |tx| {
        let recorded = tx.fact(PUBLIC_KEY_FACT)?;
        if recorded.as_ref() != Some(&public_key) {
            ensure!(
                recorded.is_none() || may_change,
                "key_file: {} is not the key that signed these logs: {KEY_HINT}",
                path.display()
            );
            tx.save_fact(PUBLIC_KEY_FACT, &public_key)?;
        }
        if store.is_shared() {
            let own = config
                .identity_with(&key.verifying_key())
                .identity
                .to_string();
            let recorded = tx.fact(IDENTITY_FACT)?.unwrap_or(own.clone());
            ensure!(
                recorded == own,
                "identity: this node is {own}, and the cluster's database belongs to {recorded}"
            );
            tx.save_fact(IDENTITY_FACT, &own)?;
        }
        Ok(())
    })?;
    Ok(key)
}
