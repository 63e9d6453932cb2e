//! `tollgate filters`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::access::{Target, Targets};
use super::{output, reach};
use crate::admission::filters::{FilterDocument, MAX_DOCUMENT_BYTES};
use crate::campaign::level::{Level, refuses_any};
use crate::client::{Outcome, Retries, Sentries, SentryClient};
use crate::formats::text_file;
use crate::model::channel::ChannelId;

/// The subcommands of `tollgate filters`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Send the filters in FILE to each sentry, and with the creator's --key to the channel's other validator too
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
                None => level.unwrap_or(Level::Off).document().to_string(),
            };
            let sentries = match &whose.channel {
                Some(id) => validators_of(id, targets).await?,
                None => targets.connect().await?,
            };
            for sentry in sentries.iter() {
                ensure!(
                    !(refuses_any(&text) && sentry.is_adex().await.unwrap_or(false)),
                    "{} is an AdEx sentry, which cannot filter, and validators must count alike: nothing was changed",
                    sentry.url()
                );
            }
            let outcome = set(&sentries, whose.channel.as_ref(), &text).await;
            output::print_outcome(&outcome)?;
            if let Some(id) = &whose.channel {
                reach::warn_of_limits(&sentries.first, id).await;
            }
            Ok(())
        }
        Command::Get { whose, target } => {
            let sentry = target.connect().await?;
            let document = sentry.filters(whose.channel.as_ref()).await?;
            output::print(format_args!("{document:#}"))
        }
    }
}

/// Returns the sentries that the flags name. The channel's other validator is added if it may accept the caller's key.
async fn validators_of(id: &ChannelId, targets: &Targets) -> Result<Sentries> {
    let (channel, mut sentries) = targets.connect_for(id, Retries::default()).await?;
    // Any other key is an admin's, which may be so on one sentry only.
    let is_good_elsewhere = sentries.first.key_owner() == Some(channel.creator.identity);
    targets
        .add_other_validator(&channel, &mut sentries, is_good_elsewhere)
        .await?;
    Ok(sentries)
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
        if !refuses_any(document) && sentry.is_adex().await? {
            return Ok("left alone, as an AdEx sentry filters nothing");
        }
        for warning in sentry.set_filters(channel, document).await?.warnings {
            output::warn(format_args!("{}: {warning}", sentry.url()));
        }
        Ok("set")
    };
    sentries.on_each(set).await
}
