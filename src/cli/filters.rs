//! `tollgate filters`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use reqwest::Method;
use serde_json::Value;

use super::access::{Target, Targets};
use super::output;
use super::remote::Remote;
use crate::admission::filters::{FilterDocument, MAX_DOCUMENT_BYTES};
use crate::campaign::level::Level;
use crate::formats::text_file;
use crate::model::channel::ChannelId;
use crate::model::reply::Confirmation;

/// The subcommands of `tollgate filters`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Send the filters in FILE to each sentry. Both validators of a channel must filter alike
    Set {
        /// A filter document as JSON, like config/filters.json
        #[arg(required_unless_present = "level")]
        file: Option<PathBuf>,
        /// A ready-made document, in place of FILE
        #[arg(long, conflicts_with = "file")]
        level: Option<Level>,
        #[command(flatten)]
        whose: Whose,
        #[command(flatten)]
        targets: Targets,
    },
    /// Print the filters in force
    Get {
        #[command(flatten)]
        whose: Whose,
        #[command(flatten)]
        target: Target,
    },
}

/// The flags that say whose filters are meant.
#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct Whose {
    /// The channel's id
    #[arg(long, value_name = "ID")]
    channel: Option<ChannelId>,
    /// The operator's filters, which apply to all channels
    #[arg(long)]
    operator: bool,
}

impl Whose {
    fn path(&self) -> String {
        self.channel
            .as_ref()
            .map_or("/filters".to_owned(), |id| format!("/channel/{id}/filters"))
    }
}

pub async fn run(command: &Command) -> Result<()> {
    match command {
        Command::Set {
            file,
            level,
            whose,
            targets,
        } => {
            let text = match file {
                Some(file) => read(file)?,
                None => level.unwrap_or(Level::Off).document()?,
            };
            let remotes = targets.connect().await?;
            send(&text, &whose.path(), &remotes, |remote| {
                output::print(format_args!("{}: set", remote.url))
            })
            .await
        }
        Command::Get { whose, target } => output::print(format_args!(
            "{:#}",
            target.connect().await?.get::<Value>(&whose.path()).await?
        )),
    }
}

fn read(file: &Path) -> Result<String> {
    let text = text_file::read(file, MAX_DOCUMENT_BYTES)?;
    FilterDocument::parse(&text, true).with_context(|| file.display().to_string())?;
    Ok(text)
}

/// Puts a document at `path` on each sentry, and calls `done` for those that took it.
pub async fn send(
    text: &str,
    path: &str,
    remotes: &[Remote],
    done: impl Fn(&Remote) -> Result<()>,
) -> Result<()> {
    let mut failures = 0;
    for remote in remotes {
        match remote
            .send::<Confirmation>(remote.request(Method::PUT, path).body(text.to_owned()))
            .await
        {
            Ok(taken) => {
                remote.warn_of(&taken);
                done(remote)?;
            }
            Err(error) => {
                output::note(format_args!("{}: {error:#}", remote.url));
                failures += 1;
            }
        }
    }
    ensure!(failures < remotes.len(), "the filters were not set");
    ensure!(
        failures == 0,
        "only some sentries took the filters, so they now count differently: run this again"
    );
    Ok(())
}
