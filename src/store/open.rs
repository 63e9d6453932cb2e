//! Choosing the backend.

use std::path::Path;
use std::sync::Arc;

use super::backend::Store;
use super::folder::DataFolder;
use super::postgres::{Postgres, Sharing};
use super::sqlite::Sqlite;
use crate::config::Config;

/// Opens the cluster's database if there is one, and else the files in `folder`.
pub fn open(config: &Config, folder: &Path, sharing: Sharing) -> anyhow::Result<Arc<dyn Store>> {
    Ok(match &config.cluster {
        Some(cluster) => Arc::new(Postgres::open(cluster, sharing)?),
        None => Arc::new(Sqlite::open(DataFolder::lock(folder)?)?),
    })
}
