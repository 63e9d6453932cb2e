//! `tollgate payouts`

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Serialize;

use super::access::Targets;
use super::output::{self, Format};
use crate::client::SentryClient;
use crate::ethereum::state::SignedState;
use crate::formats::statement::{self, Earned, channels_cell};
use crate::model::amount::Amount;
use crate::model::channel::Channel;
use crate::model::channel::ChannelId;
use crate::model::reply::PublicLimits;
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

/// One earner's due in one asset.
#[derive(Serialize)]
struct Row<'a> {
    earner: String,
    asset: String,
    /// In the asset's own units, as is `earned`.
    owed: String,
    earned: String,
    /// All that was ever earned on each, in the asset's smallest unit.
    channels: &'a BTreeMap<ChannelId, Amount>,
}

pub async fn run(args: &Args) -> Result<()> {
    let earlier = args
        .since
        .as_deref()
        .map(statement::read)
        .transpose()?
        .unwrap_or_default();
    let mut earned = earlier.clone();
    let sentries = args.targets.anonymous()?;
    for sentry in sentries.iter() {
        add_approved(&mut earned, sentry)
            .await
            .with_context(|| sentry.url().to_string())?;
    }
    let settings = sentries.first.limits().await?;
    print(&rows(&earned, &earlier, &settings), args.format)
}

/// Returns every channel of a sentry, expired or not, and warns of any that cannot be read.
pub async fn all_channels(sentry: &SentryClient) -> Result<Vec<Channel>> {
    let mut channels = Vec::new();
    for document in sentry.channel_documents(None, UnixMs(0)).await? {
        match Channel::parse_stored(document.get()) {
            Ok(channel) => channels.push(channel),
            Err(error) => output::warn(format_args!(
                "{}: a channel is left out: {error}",
                sentry.url()
            )),
        }
    }
    Ok(channels)
}

/// Raises each balance to that of its channel's approved state. None ever falls.
async fn add_approved(earned: &mut Earned, sentry: &SentryClient) -> Result<()> {
    for channel in all_channels(sentry).await? {
        let Some(pair) = sentry.about(&channel).last_approved().await? else {
            continue;
        };
        let Some(state) = SignedState::of_pair(&channel, &pair) else {
            output::warn(format!(
                "{}: channel {} is left out: its approved state does not verify",
                sentry.url(),
                channel.id
            ));
            continue;
        };
        for (earner, amount) in state
            .proposal
            .balances
            .iter()
            .filter(|(_, amount)| !amount.is_zero())
        {
            let channels = earned
                .entry((earner, channel.deposit_asset.identity))
                .or_default();
            let known = channels.entry(channel.id.clone()).or_default();
            *known = amount.max(known).clone();
        }
    }
    Ok(())
}

fn rows<'a>(earned: &'a Earned, earlier: &Earned, settings: &PublicLimits) -> Vec<Row<'a>> {
    let mut rows = Vec::new();
    for (key @ (earner, asset), channels) in earned {
        let total: Amount = channels.values().sum();
        let paid: Amount = earlier
            .get(key)
            .into_iter()
            .flat_map(BTreeMap::values)
            .sum();
        let decimals = settings.assets.get(*asset).decimals;
        rows.push(Row {
            earner: earner.checksummed(),
            asset: asset.checksummed(),
            owed: total.saturating_sub(&paid).in_units(decimals),
            earned: total.in_units(decimals),
            channels,
        });
    }
    rows
}

/// A statement keeps the rows with nothing owed, which the next one needs. The table does not.
fn print(rows: &[Row<'_>], format: Format) -> Result<()> {
    match format {
        Format::Table => {
            let due = rows.iter().filter(|row| row.owed != "0");
            output::print_table(
                ["EARNER", "OWED", "ASSET"],
                due.map(|row| [&row.earner, &row.owed, &row.asset].map(String::clone)),
            )
        }
        Format::Json => output::print(serde_json::to_string_pretty(rows)?),
        Format::Csv => {
            output::print("earner,asset,owed,earned,channels")?;
            for Row {
                earner,
                asset,
                owed,
                earned,
                channels,
            } in rows
            {
                let channels = output::csv_cell(&channels_cell(channels));
                output::print(format_args!("{earner},{asset},{owed},{earned},{channels}"))?;
            }
            Ok(())
        }
    }
}
