//! Opening a key file, which is an Ed25519 key or an Ethereum keystore, and getting its password.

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
    /// Opens an Ed25519 key file or an Ethereum keystore.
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

    /// Returns the id of a key file's owner. A keystore is decrypted only if it does not state its address.
    pub fn owner_of(&self, path: &Path) -> Result<Identity> {
        match Keystore::read_if_json(path)?.and_then(|keystore| keystore.address()) {
            Some(address) => Ok(address),
            None => Ok(self.open(path)?.uid()),
        }
    }

    /// Returns the password for a new keystore. If no file or variable gives one, the user is asked to type it twice.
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
