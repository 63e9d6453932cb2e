//! `tollgate payouts`

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Serialize;

use super::access::Targets;
use super::catalog::{self, PublicSettings};
use super::output::{self, Format};
use super::remote::Remote;
use crate::ethereum::state::SignedState;
use crate::formats::statement::{self, Earned, channels_cell};
use crate::model::amount::Amount;
use crate::model::channel::ChannelId;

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
    let remotes = args.targets.anonymous()?;
    for remote in &remotes {
        add_approved(&mut earned, remote)
            .await
            .with_context(|| remote.url.to_string())?;
    }
    let settings = catalog::settings(remotes.first().context("no sentry is given")?).await?;
    print(&rows(&earned, &earlier, &settings), args.format)
}

/// Raises each balance to that of its channel's approved state. None ever falls.
async fn add_approved(earned: &mut Earned, remote: &Remote) -> Result<()> {
    for channel in catalog::channels(remote).await? {
        let Some(pair) = catalog::last_approved(remote, &channel.id).await? else {
            continue;
        };
        let Some(state) = SignedState::of_pair(&channel, &pair) else {
            output::warn_of([format!(
                "{}: channel {} is left out: its approved state does not verify",
                remote.url, channel.id
            )]);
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

fn rows<'a>(earned: &'a Earned, earlier: &Earned, settings: &PublicSettings) -> Vec<Row<'a>> {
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
