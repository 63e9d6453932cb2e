//! `tollgate payouts`

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::access::Targets;
use super::output::{self, Format};
use crate::billing::{Owed, Statement};
use crate::client::SentryClient;
use crate::ethereum::state::SignedState;
use crate::formats::statement::{self as statement_file, channels_cell};
use crate::model::channel::Channel;
use crate::model::time::UnixMs;

/// The flags of `tollgate payouts`.
#[derive(clap::Args)]
pub struct Args {
    /// An earlier statement, in CSV or JSON. Only what has been earned since is then owed
    #[arg(long, value_name = "FILE")]
    since: Option<PathBuf>,
    /// Keep a statement in CSV or JSON, to give as --since next time
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    #[command(flatten)]
    targets: Targets,
}

pub async fn run(args: &Args) -> Result<()> {
    let earlier = args.since.as_deref().map(statement_file::read);
    let mut statement = Statement::since(earlier.transpose()?.unwrap_or_default());
    let sentries = args.targets.anonymous()?;
    for sentry in sentries.iter() {
        add_approved(&mut statement, sentry)
            .await
            .context(sentry.url().to_string())?;
    }
    let assets = sentries.first.limits().await?.assets;
    print(&statement.rows(&assets), args.format)
}

/// Returns every channel of a sentry, expired or not, and warns of any that cannot be read.
pub async fn all_channels(sentry: &SentryClient) -> Result<Vec<Channel>> {
    let url = sentry.url();
    let mut channels = Vec::new();
    for document in sentry.channel_documents(None, UnixMs(0)).await? {
        match Channel::parse_stored(document.get()) {
            Ok(channel) => channels.push(channel),
            Err(error) => output::warn(format_args!("{url}: a channel is left out: {error}")),
        }
    }
    Ok(channels)
}

async fn add_approved(statement: &mut Statement, sentry: &SentryClient) -> Result<()> {
    for channel in all_channels(sentry).await? {
        let Some(pair) = sentry.about(&channel).last_approved().await? else {
            continue;
        };
        match SignedState::of_pair(&channel, &pair) {
            Some(state) => statement.add(&channel, &state.proposal.balances),
            None => output::warn(format_args!(
                "{}: channel {} is left out: its approved state does not verify",
                sentry.url(),
                channel.id
            )),
        }
    }
    Ok(())
}

/// Prints a statement. Unlike CSV and JSON, the table is never read back by `--since`, so it leaves out the rows with
/// nothing owed.
fn print(rows: &[Owed<'_>], format: Format) -> Result<()> {
    match format {
        Format::Table => {
            let due = rows.iter().filter(|row| row.owed != "0");
            let cells = due.map(|row| [&row.earner, &row.owed, &row.asset].map(String::clone));
            output::print_table(["EARNER", "OWED", "ASSET"], cells)
        }
        Format::Json => output::print(serde_json::to_string_pretty(rows)?),
        Format::Csv => {
            output::print("earner,asset,owed,earned,channels")?;
            for row in rows {
                let channels = output::csv_cell(&channels_cell(row.channels));
                let cells = [&*row.earner, &row.asset, &row.owed, &row.earned, &channels];
                output::print(cells.join(","))?;
            }
            Ok(())
        }
    }
}
