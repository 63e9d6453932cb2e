//! `tollgate payouts`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::access::Targets;
use super::input;
use super::output::{self, Format};
use crate::billing::{Debts, Overpayment, Owed};
use crate::client::SentryClient;
use crate::ethereum::state::SignedState;
use crate::formats::escape::csv_cell;
use crate::formats::statement::{
    self as statement_file, Earned, MAX_CELL_CHARACTERS, channels_cell,
};
use crate::model::asset::Assets;
use crate::model::balances::Balances;
use crate::model::channel::Channel;
use crate::model::reply::PublicLimits;
use crate::model::time::UnixMs;

/// The flags of `tollgate payouts`.
#[derive(clap::Args)]
pub struct Args {
    /// An earlier statement, in CSV, JSON or .xlsx. Only what has been earned since is then owed
    #[arg(long, value_name = "FILE")]
    since: Option<PathBuf>,
    /// The sheet of a workbook [default: the only one that has a statement]
    #[arg(long, value_name = "NAME", requires = "since")]
    sheet: Option<String>,
    /// Keep a statement in CSV or JSON, to give as --since next time
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    #[command(flatten)]
    targets: Targets,
}

pub async fn run(args: &Args) -> Result<()> {
    let sentries = args.targets.anonymous()?;
    let assets = public_limits(&sentries.first).await?.assets;
    let mut earlier = Earned::new();
    if let Some(path) = &args.since {
        earlier = read(path, args.sheet.as_deref(), &assets)?;
    }
    let mut statement = Debts::since(earlier);
    for sentry in sentries.iter() {
        add_approved(&mut statement, sentry)
            .await
            .context(sentry.url().to_string())?;
    }
    for Overpayment {
        channel,
        earner,
        asset,
        amount,
    } in statement.overpayments(&assets)
    {
        output::warn(format_args!(
            "channel {channel}: the earlier statement has {} more for {} than is approved now, as after a restore; \
             that earner is owed nothing there until it has made this up",
            asset.show(&amount),
            earner.checksummed()
        ));
    }
    print(&statement.rows(&assets), args.format)
}

/// Returns a sentry's public limits. It fails for a closed network, whose signed balances are not what is paid.
pub async fn public_limits(sentry: &SentryClient) -> Result<PublicLimits> {
    match sentry.limits().await {
        Err(error) if error.needs_token() => bail!(
            "this network is closed, and pays after commission and withholding: its operator uses `tollgate statement`"
        ),
        limits => Ok(limits?),
    }
}

fn read(path: &Path, sheet: Option<&str>, assets: &Assets) -> Result<Earned> {
    let name = path.display();
    let earlier = statement_file::read(&input::open(path)?, sheet, assets).with_context(|| {
        format!("{name} cannot tell what was paid; give the statement as it was printed")
    })?;
    if earlier.has_unchecked_rows {
        output::warn(format_args!(
            "{name} has rows without a checksum, so a row that was deleted from it would be owed again"
        ));
    }
    if earlier.earned.is_empty() {
        output::warn(format_args!(
            "{name} has no rows, so all that was ever earned is owed"
        ));
    }
    Ok(earlier.earned)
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

async fn add_approved(statement: &mut Debts, sentry: &SentryClient) -> Result<()> {
    for channel in all_channels(sentry).await? {
        let Some(pair) = sentry.about(&channel).last_approved().await? else {
            statement.add(&channel, &Balances::default());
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
            let cells = due
                .map(|row| [&row.earner, &row.owed, &row.asset_name, &row.kind].map(String::clone));
            output::print_table(["EARNER", "OWED", "ASSET", "KIND"], cells)
        }
        Format::Json => output::print(serde_json::to_string_pretty(rows)?),
        Format::Csv => print_csv(rows),
    }
}

fn print_csv(rows: &[Owed<'_>]) -> Result<()> {
    // A header that has a checksum and no rows then always means that they were deleted.
    if rows.is_empty() {
        return output::print("earner,asset,owed,earned,channels");
    }
    output::print("earner,asset,owed,earned,channels,checksum,kind")?;
    for row in rows {
        let channels = csv_cell(&channels_cell(row.channels));
        if channels.len() > MAX_CELL_CHARACTERS {
            output::warn(format_args!(
                "a spreadsheet would cut the channels of {}, so keep this file as it is for --since",
                row.earner
            ));
        }
        let cells = [
            &*row.earner,
            &row.asset,
            &row.owed,
            &row.earned,
            &channels,
            &row.checksum,
            &row.kind,
        ];
        output::print(cells.join(","))?;
    }
    Ok(())
}
