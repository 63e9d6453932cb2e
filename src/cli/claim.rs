//! `tollgate claim`

use anyhow::{Context, Result, ensure};

use super::access::Targets;
use super::output;
use super::payouts::{all_channels, public_limits};
use crate::billing::{Withdrawal, Withdrawals};
use crate::ethereum::contract::Transaction;
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::runtime::clock::Clock;

/// The flags of `tollgate claim`.
#[derive(clap::Args)]
pub struct Args {
    /// Whose claims [default: the address of --key]
    #[arg(long, value_name = "ADDRESS")]
    earner: Option<Identity>,
    /// Only this channel
    #[arg(long, value_name = "ID")]
    channel: Option<ChannelId>,
    /// The core contract [default: the one that the sentry names]
    #[arg(long, value_name = "ADDRESS")]
    core: Option<Identity>,
    /// Print each as a line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    targets: Targets,
}

pub async fn run(args: &Args) -> Result<()> {
    let earner = match args.earner {
        Some(earner) => Some(earner),
        None => args.targets.key_owner()?,
    };
    let earner = earner.context("give --earner ADDRESS, or --key")?;
    let mut withdrawals = Withdrawals::new(earner, Clock::system().now());
    let mut failures = 0;
    for sentry in args.targets.anonymous()?.iter() {
        let mut limits = public_limits(sentry).await?;
        limits.ethereum_core_addr = args.core.or(limits.ethereum_core_addr);
        let channels = match &args.channel {
            Some(id) => vec![sentry.channel(id).await?],
            None => all_channels(sentry).await?,
        };
        for channel in channels {
            let claim = sentry.claim(&channel, earner).await.map_err(Into::into);
            if let Err(error) = claim.and_then(|claim| withdrawals.add(&channel, claim, &limits)) {
                let (url, id) = (sentry.url(), &channel.id);
                output::warn(format_args!("{url}: channel {id}: {error:#}"));
                failures += 1;
            }
        }
    }
    print(&withdrawals.finish(), earner, args.json)?;
    ensure!(
        failures == 0,
        "{failures} claims could not be fetched or verified"
    );
    Ok(())
}

fn print(lines: &[Withdrawal], earner: Identity, as_json: bool) -> Result<()> {
    if as_json {
        return output::print_lines(lines.iter().map(|line| serde_json::json!(line)));
    }
    let earner = earner.checksummed();
    if lines.is_empty() {
        return output::print(format_args!("no approved state pays {earner} yet"));
    }
    let row = |line: &Withdrawal| {
        let mut deadline = line
            .deadline
            .map_or("none".to_owned(), |time| time.to_string());
        if line.has_lapsed {
            deadline = format!("lapsed at {deadline}");
        }
        let earned = line.in_units.as_deref();
        let earned = earned.unwrap_or("what is left of the deposit").to_owned();
        let asset = line.asset_name.clone();
        [line.channel.to_string(), earned, asset, deadline]
    };
    let header = ["CHANNEL", "EARNED", "ASSET", "DEADLINE"];
    output::print_table(header, lines.iter().map(row))?;
    for line in lines {
        let channel = &line.channel;
        if let Some(Transaction { to, data }) = &line.transaction {
            output::print(format_args!(
                "\nFor {channel}, send from {earner}:\n  to    {to}\n  data  {data}"
            ))?;
        }
    }
    if lines.iter().any(|line| line.transaction.is_some()) {
        output::note("The contract pays what it has not paid yet, so claiming again does no harm.");
    }
    Ok(())
}
