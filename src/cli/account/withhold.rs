//! `tollgate account withhold`

use anyhow::Result;

use super::find::{OneAccount, find_holder};
use crate::cli::output;
use crate::model::account::Line;
use crate::model::channel::ChannelId;

/// The flags of `tollgate account withhold`.
#[derive(clap::Args)]
#[command(after_help = "The publisher goes on earning unless you also suspend it.")]
pub struct Args {
    /// Why, for the record of changes
    #[arg(long, value_name = "TEXT", required_unless_present = "undo")]
    reason: Option<Line>,
    /// Only what it has earned on this campaign
    #[arg(long, value_name = "ID")]
    channel: Option<ChannelId>,
    /// Reverse the withholdings that were made since the last statement
    #[arg(long)]
    undo: bool,
    #[command(flatten)]
    one: OneAccount,
}

pub async fn run(args: &Args) -> Result<()> {
    let (sentry, terms) = args.one.target.connect_to_network().await?;
    let name = &args.one.account;
    let (publisher, channel) = (find_holder(&sentry, name).await?, args.channel.as_ref());
    let reply = match &args.reason {
        Some(reason) if !args.undo => sentry.withhold(publisher, channel, reason).await?,
        _ => sentry.undo_withholdings(publisher, channel).await?,
    };
    output::print(format_args!(
        "Of what {name} has earned and no statement has covered, {} {} is now withheld.",
        reply.withheld, terms.currency
    ))
}
