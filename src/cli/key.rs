//! `tollgate key`

use std::path::PathBuf;

use anyhow::Result;
use ed25519_dalek::SigningKey;

use super::output;
use super::settings::{Settings, sentry_key};
use super::signer::PasswordSource;
use crate::auth::key;
use crate::auth::keystore::Keystore;
use crate::model::identity::Identity;

/// The subcommands of `tollgate key`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a new key to FILE, readable only by you, and show it
    New {
        /// Where to write it; an existing file is never replaced
        file: PathBuf,
        /// Make an Ethereum keystore, for a worker or for an account that is paid
        #[arg(long)]
        ethereum: bool,
        #[command(flatten)]
        password: PasswordSource,
    },
    /// Print a key's id and public key, never its secret
    Show {
        /// The key file [default: the sentry's own]
        file: Option<PathBuf>,
        #[command(flatten)]
        password: PasswordSource,
        #[command(flatten)]
        settings: Settings,
    },
}

pub fn run(command: &Command) -> Result<()> {
    match command {
        Command::New {
            file,
            ethereum: true,
            password,
        } => {
            key::check_is_new(file)?;
            print_address(Keystore::create(file, &password.choose()?)?.address())
        }
        Command::New { file, .. } => print_key(&key::create(file)?),
        Command::Show {
            file,
            password,
            settings,
        } => match file {
            Some(file) if Keystore::read_if_json(file)?.is_some() => {
                print_address(password.owner_of(file)?)
            }
            Some(file) => print_key(&key::load(file)?),
            None => print_key(&sentry_key(&settings.load()?)?),
        },
    }
}

fn print_address(address: Identity) -> Result<()> {
    output::print(format_args!("id          {}", address.checksummed()))
}

fn print_key(key: &SigningKey) -> Result<()> {
    let public_key = key.verifying_key();
    let (id, digits) = (key::uid_of(&public_key), hex::encode(public_key));
    output::print(format_args!("id          {id}\npublic key  {digits}"))
}
