//! `tollgate key`

use std::path::PathBuf;

use anyhow::Result;

use super::output;
use super::settings::{Settings, sentry_key};
use crate::auth::key;

/// The subcommands of `tollgate key`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a new key to FILE, readable only by you, and show it
    New {
        /// Where to write it; an existing file is never replaced
        file: PathBuf,
    },
    /// Print a key's id and public key, never its secret
    Show {
        /// The key file [default: the sentry's own]
        file: Option<PathBuf>,
        #[command(flatten)]
        settings: Settings,
    },
}

pub fn run(command: &Command) -> Result<()> {
    let key = match command {
        Command::New { file } => key::create(file)?,
        Command::Show {
            file: Some(file), ..
        } => key::load(file)?,
        Command::Show {
            file: None,
            settings,
        } => sentry_key(&settings.load()?)?,
    };
    let public_key = key.verifying_key();
    output::print(format_args!(
        "id          {}\npublic key  {}",
        key::uid_of(&public_key),
        hex::encode(public_key)
    ))
}
