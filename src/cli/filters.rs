//! `tollgate filters`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::access::{Target, Targets};
use super::output;
use crate::admission::filters::{FilterDocument, MAX_DOCUMENT_BYTES};
use crate::campaign::level::Level;
use crate::client::{Outcome, Sentries, SentryClient};
use crate::formats::text_file;
use crate::model::channel::ChannelId;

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
            let sentries = targets.connect().await?;
            let outcome = set(&sentries, whose.channel.as_ref(), &text).await;
            output::print_outcome(&outcome)
        }
        Command::Get { whose, target } => {
            let document = target
                .connect()
                .await?
                .filters(whose.channel.as_ref())
                .await?;
            output::print(format_args!("{document:#}"))
        }
    }
}

fn read(file: &Path) -> Result<String> {
    let text = text_file::read(file, MAX_DOCUMENT_BYTES)?;
    FilterDocument::parse(&text, true).with_context(|| file.display().to_string())?;
    Ok(text)
}

/// Sets a channel's filters, or the operator's, on each sentry, and shows their warnings.
pub async fn set<'a>(
    sentries: &'a Sentries,
    channel: Option<&ChannelId>,
    document: &str,
) -> Outcome<'a, &'static str> {
    let set = async |sentry: &SentryClient| {
        for warning in sentry.set_filters(channel, document).await?.warnings {
            output::warn(format_args!("{}: {warning}", sentry.url()));
        }
        Ok("set")
    };
    sentries.on_each(set).await
}
