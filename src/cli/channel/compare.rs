//! `tollgate channel compare`

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use anyhow::{Context, Result};

use super::advice;
use crate::campaign::compare::{Comparison, Extent, ValidatorView};
use crate::cli::access::OneChannel;
use crate::cli::output;
use crate::client::SentryClient;
use crate::config::Thresholds;
use crate::ledger::balances::after_fees;
use crate::model::amount::Amount;
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;
use crate::model::spec::Role;
use crate::runtime::clock::Clock;

/// The flags of `tollgate channel compare`.
#[derive(clap::Args)]
pub struct Args {
    /// Where the books differ, how long to wait for events that are still on their way
    #[arg(long, value_name = "SECONDS", default_value_t = 2, value_parser = clap::value_parser!(u64).range(2..=3600))]
    wait: u64,
    #[command(flatten)]
    one: OneChannel,
}

/// The number of events by outcome, or `None` from a sentry that counts no outcomes.
type Outcomes = Option<BTreeMap<String, u64>>;

pub async fn run(Args { wait, one }: &Args) -> Result<()> {
    let (channel, sentries) = one.open().await?;
    let sentries @ [leader, follower] = sentries.by_role(&channel).await?;
    output::print(format_args!("leader    {}", leader.url()))?;
    output::print(format_args!("follower  {}", follower.url()))?;
    let earlier = read_both(sentries, &channel, Extent::Books).await?;
    let pause = Duration::from_secs(*wait);
    if earlier[0].books != earlier[1].books {
        tokio::time::sleep(pause).await;
    }
    let later = read_both(sentries, &channel, Extent::WholeLog).await?;
    print_health(&later, &channel)?;
    print_earners(&later)?;
    print_outcomes(&[
        outcomes(leader, &channel.id).await,
        outcomes(follower, &channel.id).await,
    ])?;
    let comparison = Comparison {
        channels: [
            &leader.channel(&channel.id).await?,
            &follower.channel(&channel.id).await?,
        ],
        earlier: &earlier,
        later: &later,
        pause,
        now: Clock::system().now(),
    };
    advice::print(&comparison, sentries, &one.targets).await
}

async fn read_both(
    sentries: [&SentryClient; 2],
    channel: &Channel,
    extent: Extent,
) -> Result<[ValidatorView; 2]> {
    let read = async |role: Role| {
        let sentry = sentries[role as usize];
        let view = ValidatorView::read(sentry, channel, role, extent).await;
        view.with_context(|| sentry.url().to_string())
    };
    Ok([read(Role::Leader).await?, read(Role::Follower).await?])
}

async fn outcomes(sentry: &SentryClient, id: &ChannelId) -> Outcomes {
    Some(sentry.outcomes(id).await.ok()?.totals)
}

fn print_health([leader, follower]: &[ValidatorView; 2], channel: &Channel) -> Result<()> {
    let health = follower.health(&after_fees(&leader.books, channel), channel);
    let usual = Thresholds::default();
    let meaning = if health >= usual.healthy {
        "healthy"
    } else if health >= usual.unsignable {
        "unhealthy"
    } else {
        "too low to be signed"
    };
    output::print(format_args!(
        "health    {health}: {meaning}, by the usual thresholds"
    ))?;
    if let Some(reason) = &follower.rejection {
        output::print(format_args!(
            "answer    the follower has rejected the latest state for {reason:.200?}"
        ))?;
    }
    output::print("")
}

/// Prints what each validator has counted for each earner, with the largest difference first.
fn print_earners([leader, follower]: &[ValidatorView; 2]) -> Result<()> {
    let mut earners = BTreeSet::new();
    for books in [&leader.books, &follower.books] {
        earners.extend(books.iter().map(|(earner, _)| earner));
    }
    let pays = |view: &ValidatorView, earner| view.books.of(earner).cloned().unwrap_or_default();
    let gap = |earner: Identity| -> (Amount, &str) {
        let (by_leader, by_follower) = (pays(leader, earner), pays(follower, earner));
        if by_leader < by_follower {
            (by_follower.saturating_sub(&by_leader), "-")
        } else {
            (by_leader.saturating_sub(&by_follower), "")
        }
    };
    let mut earners = Vec::from_iter(earners);
    earners.sort_by_cached_key(|earner| Reverse(gap(*earner).0));
    let row = |earner: Identity| {
        let (difference, sign) = gap(earner);
        let events = |view: &ValidatorView| {
            let of_each_type = view.events.values().filter_map(|events| events.of(earner));
            of_each_type.sum::<Amount>().to_string()
        };
        [
            earner.to_string(),
            events(leader),
            events(follower),
            pays(leader, earner).to_string(),
            pays(follower, earner).to_string(),
            format!("{sign}{difference}"),
        ]
    };
    let header = [
        "EARNER",
        "LEADER EVENTS",
        "FOLLOWER EVENTS",
        "LEADER PAYS",
        "FOLLOWER PAYS",
        "DIFFERENCE",
    ];
    output::print_table(header, earners.into_iter().map(row))
}

fn print_outcomes(both: &[Outcomes; 2]) -> Result<()> {
    let names: BTreeSet<&String> = both.iter().flatten().flat_map(BTreeMap::keys).collect();
    let row = |name: &String| {
        let [leader, follower] = both.each_ref().map(|outcomes| match outcomes {
            Some(outcomes) => outcomes.get(name).unwrap_or(&0).to_string(),
            None => "unknown".to_owned(),
        });
        [name.clone(), leader, follower]
    };
    output::print("")?;
    let header = ["OUTCOME", "LEADER", "FOLLOWER"];
    output::print_table(header, names.into_iter().map(row))
}
