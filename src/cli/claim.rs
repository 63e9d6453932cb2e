//! `tollgate claim`

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use serde::Serialize;

use super::access::Targets;
use super::output;
use super::payouts::all_channels;
use crate::client::SentryClient;
use crate::ethereum::channel_id;
use crate::ethereum::claim::Claim;
use crate::ethereum::contract::{self, Transaction};
use crate::ethereum::state::SignedState;
use crate::model::amount::Amount;
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;
use crate::model::reply::PublicLimits;
use crate::model::time::IsoTime;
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

/// What can be withdrawn from one channel.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Line {
    channel: ChannelId,
    asset: Identity,
    /// `None` for a creator's rest, which only the contract knows.
    amount: Option<Amount>,
    in_units: Option<String>,
    deadline: Option<IsoTime>,
    has_lapsed: bool,
    transaction: Option<Transaction>,
}

pub async fn run(args: &Args) -> Result<()> {
    let earner = match args.earner {
        Some(earner) => earner,
        None => args
            .targets
            .key_owner()?
            .context("give --earner ADDRESS, or --key")?,
    };
    let mut lines: BTreeMap<(ChannelId, bool), Line> = BTreeMap::new();
    let mut failures = 0;
    for sentry in args.targets.anonymous()?.iter() {
        let mut settings = sentry.limits().await?;
        settings.ethereum_core_addr = args.core.or(settings.ethereum_core_addr);
        let channels = match &args.channel {
            Some(id) => vec![sentry.channel(id).await?],
            None => all_channels(sentry).await?,
        };
        for channel in channels {
            let found = lines_of(sentry, &settings, &channel, earner).await;
            if let Err(error) = &found {
                output::warn(format!(
                    "{}: channel {}: {error:#}",
                    sentry.url(),
                    channel.id
                ));
                failures += 1;
            }
            // Of two sentries, one may not have the latest state yet.
            for line in found.unwrap_or_default() {
                let key = (channel.id.clone(), line.amount.is_none());
                if lines
                    .get(&key)
                    .is_none_or(|known| known.amount < line.amount)
                {
                    lines.insert(key, line);
                }
            }
        }
    }
    print(lines.into_values().collect(), earner, args.json)?;
    ensure!(
        failures == 0,
        "{failures} claims could not be fetched or verified"
    );
    Ok(())
}

async fn lines_of(
    sentry: &SentryClient,
    settings: &PublicLimits,
    channel: &Channel,
    earner: Identity,
) -> Result<Vec<Line>> {
    // The id is the hash of the terms, so it shows that the sentry has not changed them.
    let core = settings.ethereum_core_addr.filter(|core| {
        channel_id::compute(*core, channel).is_ok_and(|id| id == channel.id.as_str())
    });
    let asset = channel.deposit_asset.identity;
    let has_lapsed = Clock::system().now() > channel.valid_until;
    let mut lines = Vec::new();
    if let Some(claim) = fetch(sentry, channel, earner).await? {
        let claim = claim.checked(channel, earner, core)?;
        ensure!(
            core == settings.ethereum_core_addr,
            "its id is not that of its terms on this core contract"
        );
        lines.push(Line {
            channel: channel.id.clone(),
            in_units: Some(claim.amount.in_units(settings.assets.get(asset).decimals)),
            amount: Some(claim.amount),
            deadline: Some(IsoTime(channel.valid_until)),
            transaction: if has_lapsed { None } else { claim.transaction },
            asset,
            has_lapsed,
        });
    }
    if has_lapsed
        && earner == channel.creator.identity
        && let Some(core) = core
    {
        let transaction = Some(contract::withdraw_expired(core, channel)?);
        lines.push(Line {
            channel: channel.id.clone(),
            asset,
            amount: None,
            in_units: None,
            deadline: None,
            has_lapsed: false,
            transaction,
        });
    }
    Ok(lines)
}

async fn fetch(
    sentry: &SentryClient,
    channel: &Channel,
    earner: Identity,
) -> Result<Option<Claim>> {
    if let Some(claim) = sentry.claim(&channel.id, earner).await? {
        return Ok(Some(claim));
    }
    let Some(pair) = sentry.about(channel).last_approved().await? else {
        return Ok(None);
    };
    let state =
        SignedState::of_pair(channel, &pair).context("its approved state does not verify")?;
    Ok(Claim::new(&state, earner))
}

fn print(mut lines: Vec<Line>, earner: Identity, as_json: bool) -> Result<()> {
    lines.sort_by_key(|line| (line.has_lapsed, line.deadline));
    if as_json {
        return output::print_lines(lines.iter().map(|line| serde_json::json!(line)));
    }
    let earner = earner.checksummed();
    if lines.is_empty() {
        return output::print(format_args!("no approved state pays {earner} yet"));
    }
    let row = |line: &Line| {
        let deadline = line
            .deadline
            .map_or("none".to_owned(), |time| time.to_string());
        [
            line.channel.to_string(),
            line.in_units
                .clone()
                .unwrap_or("what is left of the deposit".to_owned()),
            line.asset.checksummed(),
            if line.has_lapsed {
                format!("lapsed at {deadline}")
            } else {
                deadline
            },
        ]
    };
    output::print_table(
        ["CHANNEL", "EARNED", "ASSET", "DEADLINE"],
        lines.iter().map(row),
    )?;
    for Line {
        channel,
        transaction,
        ..
    } in &lines
    {
        if let Some(Transaction { to, data }) = transaction {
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
