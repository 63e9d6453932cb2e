//! The flags that name a key file of either kind.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::auth::key;
use crate::auth::keystore::Keystore;
use crate::auth::password::Password;
use crate::auth::signer::Signer;
use crate::config::WORKER_PASSWORD;
use crate::model::identity::Identity;

const PASSWORD_VARIABLES: [&str; 2] = ["TOLLGATE_PASSWORD", WORKER_PASSWORD];

/// The flag that gives a keystore's password.
#[derive(clap::Args)]
pub struct PasswordSource {
    /// A file with the keystore's password [default: TOLLGATE_PASSWORD, or else ask]
    #[arg(long, value_name = "FILE", env = "TOLLGATE_PASSWORD_FILE")]
    password_file: Option<PathBuf>,
}

impl PasswordSource {
    /// Opens a key file of either kind.
    pub fn open(&self, path: &Path) -> Result<Signer> {
        let Some(keystore) = Keystore::read_if_json(path)? else {
            return Ok(Signer::Ed25519(key::load(path)?.into()));
        };
        let password = match self.given()? {
            Some(password) => password,
            None => Password::ask(&format!("The password of {}: ", path.display()))?,
        };
        let key = keystore
            .open(&password)
            .with_context(|| path.display().to_string())?;
        Ok(Signer::Ethereum(key.into()))
    }

    /// Whose a key file is. It is opened only if it does not say.
    pub fn owner_of(&self, path: &Path) -> Result<Identity> {
        match Keystore::read_if_json(path)?.and_then(|keystore| keystore.address()) {
            Some(address) => Ok(address),
            None => Ok(self.open(path)?.uid()),
        }
    }

    /// The password for a new keystore.
    pub fn choose(&self) -> Result<Password> {
        if let Some(password) = self.given()? {
            return Ok(password);
        }
        let password = Password::ask("A password for the new key: ")?;
        ensure!(
            password == Password::ask("The same again: ")?,
            "the two passwords differ"
        );
        Ok(password)
    }

    fn given(&self) -> Result<Option<Password>> {
        Password::find(self.password_file.as_deref(), &PASSWORD_VARIABLES)
    }
}
