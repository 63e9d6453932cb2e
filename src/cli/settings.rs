//! The flags that say which settings a command works with.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use ed25519_dalek::SigningKey;

use crate::auth::key;
use crate::auth::keystore::Keystore;
use crate::auth::password::Password;
use crate::config::{Config, WORKER_PASSWORD, WorkerSettings};
use crate::ethereum::signature::EthereumKey;
use crate::formats::text_file;
use crate::model::identity::Spelled;

const MAX_FILE_BYTES: usize = 16 << 20;

/// The flags that give the settings.
#[derive(clap::Args)]
#[command(next_help_heading = "Settings")]
pub struct Settings {
    /// The TOML settings file. TOLLGATE_* variables override it, and flags override those
    #[arg(long, short, value_name = "FILE", env = "TOLLGATE_CONFIG")]
    config: Option<PathBuf>,
    /// The data folder
    #[arg(long, value_name = "FOLDER")]
    data_dir: Option<String>,
    /// Any setting, such as limits.max_windows=1000; may repeat
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    set: Vec<(String, String)>,
}

/// The flags of `tollgate serve` and `tollgate market`.
#[derive(clap::Args)]
pub struct ServiceArgs {
    /// The address and port to listen on
    #[arg(long, value_name = "ADDRESS")]
    pub listen: Option<String>,
    #[command(flatten)]
    pub settings: Settings,
}

fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(key, value)| (key.trim().to_owned(), value.to_owned()))
        .ok_or("expected KEY=VALUE")
}

impl Settings {
    pub fn load(&self) -> Result<Config> {
        self.load_with([])
    }

    /// Loads the settings, and overrides them with a command's own flags. Each flag is paired with its setting's key.
    pub fn load_with<const N: usize>(
        &self,
        own_flags: [(&str, &Option<String>); N],
    ) -> Result<Config> {
        let mut flags: BTreeMap<String, String> = self.set.iter().cloned().collect();
        for (key, value) in own_flags.into_iter().chain([("data_dir", &self.data_dir)]) {
            if let Some(value) = value {
                flags.insert(key.to_owned(), value.clone());
            }
        }
        let file = match self.config.as_deref() {
            Some(path) => Some((path, text_file::read(path, MAX_FILE_BYTES)?)),
            None => None,
        };
        let mut config = Config::load(file, flags)?;
        if config.identity.is_none()
            && let Some(worker) = &config.worker
        {
            let keystore = Keystore::read(&worker.keystore).context("worker.keystore")?;
            let address = match keystore.address() {
                Some(address) => address,
                None => worker_key(&config, worker)?.address(),
            };
            config.identity = Some(Spelled::checksummed(address));
        }
        Ok(config)
    }
}

/// Loads the sentry's own key, for a command that was given no other key.
pub fn sentry_key(config: &Config) -> Result<SigningKey> {
    key::load(&config.key_path())
        .context("the sentry's key was not found: give its --config, or a --key, or a token as --token or TOLLGATE_TOKEN")
}

/// Opens the worker's keystore. Its address must be the sentry's identity.
pub fn worker_key(config: &Config, worker: &WorkerSettings) -> Result<EthereumKey> {
    let keystore = Keystore::read(&worker.keystore).context("worker.keystore")?;
    let password = Password::find(worker.password_file.as_deref(), &[WORKER_PASSWORD])
        .context("worker.password_file")?;
    let password = password.with_context(|| {
        format!("worker.password_file: is required, unless {WORKER_PASSWORD} is set")
    })?;
    let key = keystore.open(&password).context("worker.keystore")?;
    if let Some(Spelled { identity, text }) = &config.identity {
        ensure!(
            *identity == key.address(),
            "identity: it is {text}, and the key in worker.keystore is {}",
            key.address().checksummed()
        );
    }
    Ok(key)
}
