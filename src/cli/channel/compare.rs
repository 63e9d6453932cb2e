//! `tollgate channel compare`

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use crate::cli::access::Targets;
use crate::cli::remote::{Remote, is_last_page};
use crate::cli::{catalog, output};
use crate::config::Thresholds;
use crate::ledger::balances::{after_fees, health, pay};
use crate::model::amount::Amount;
use crate::model::balances::Balances;
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;
use crate::model::time::UnixMs;
use crate::worker::payouts::each_row;

/// What one validator's sentry has counted.
#[derive(Default)]
struct Counts {
    events: Balances,
    paid: Balances,
    /// `None` from a sentry that counts no outcomes.
    outcomes: Option<BTreeMap<String, u64>>,
}

pub async fn run(id: &ChannelId, targets: &Targets) -> Result<()> {
    let remotes = targets.connect().await?;
    let channel = catalog::channel(remotes.first().context("no sentry is given")?, id).await?;
    let [leader, follower] = &channel.spec.validators;
    let [first, second] = &remotes[..] else {
        bail!(
            "give a --url for each of its validators: {} and {}",
            leader.url,
            follower.url
        );
    };
    let is_reversed = has_identity(first, follower.id.identity).await
        || has_identity(second, leader.id.identity).await;
    let [leader, follower] = if is_reversed {
        [second, first]
    } else {
        [first, second]
    };
    output::print(format_args!(
        "leader    {}\nfollower  {}",
        leader.url, follower.url
    ))?;
    let counts = [
        count(leader, &channel)
            .await
            .with_context(|| leader.url.to_string())?,
        count(follower, &channel)
            .await
            .with_context(|| follower.url.to_string())?,
    ];
    print_health(&counts, &channel)?;
    print_earners(&counts)?;
    print_outcomes(&counts)
}

/// An AdEx sentry does not say who it is.
async fn has_identity(remote: &Remote, identity: Identity) -> bool {
    remote
        .identity()
        .await
        .is_ok_and(|own| own.identity.identity == identity)
}

async fn count(remote: &Remote, channel: &Channel) -> Result<Counts> {
    #[derive(Deserialize)]
    struct Outcomes {
        totals: BTreeMap<String, u64>,
    }
    let mut counts = Counts::default();
    let mut cursor = UnixMs(0);
    loop {
        let page = remote.next_aggregates(&channel.id, &mut cursor).await?;
        for aggregate in &page {
            ensure!(
                aggregate.contains_key("channelId"),
                "this caller sees only its own rows: use the creator's key, or a validator's"
            );
            each_row(aggregate, "eventCounts", |earner, count| {
                counts.events.add(earner, &count)
            })?;
            each_row(aggregate, "eventPayouts", |earner, payout| {
                pay(&mut counts.paid, channel, earner, &payout)
            })?;
        }
        if is_last_page(&page) {
            break;
        }
    }
    let outcomes = remote
        .get::<Outcomes>(&format!(
            "/channel/{}/outcomes?groupBy=outcome&start=0",
            channel.id
        ))
        .await;
    counts.outcomes = outcomes.ok().map(|outcomes| outcomes.totals);
    Ok(counts)
}

fn print_health(counts: &[Counts; 2], channel: &Channel) -> Result<()> {
    let [leader, follower] = counts;
    let health = health(&follower.paid, &after_fees(&leader.paid, channel), channel);
    let usual = Thresholds::default();
    let meaning = if health >= usual.healthy {
        "healthy"
    } else if health >= usual.unsignable {
        "unhealthy"
    } else {
        "too low to be signed"
    };
    output::print(format_args!(
        "health    {health}: {meaning}, by the usual thresholds\n"
    ))
}

/// The largest difference comes first.
fn print_earners([leader, follower]: &[Counts; 2]) -> Result<()> {
    let of = |balances: &Balances, earner| balances.of(earner).cloned().unwrap_or_default();
    let gap = |earner: Identity| -> (Amount, &str) {
        let [by_leader, by_follower] = [leader, follower].map(|counts| of(&counts.paid, earner));
        if by_leader < by_follower {
            (by_follower.saturating_sub(&by_leader), "-")
        } else {
            (by_leader.saturating_sub(&by_follower), "")
        }
    };
    let earners: BTreeSet<Identity> = leader
        .paid
        .iter()
        .chain(follower.paid.iter())
        .map(|(earner, _)| earner)
        .collect();
    let mut earners = Vec::from_iter(earners);
    earners.sort_by_cached_key(|earner| Reverse(gap(*earner).0));
    let row = |earner: Identity| {
        let (difference, sign) = gap(earner);
        let cell = |column| of(column, earner).to_string();
        [
            earner.to_string(),
            cell(&leader.events),
            cell(&follower.events),
            cell(&leader.paid),
            cell(&follower.paid),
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

fn print_outcomes(counts: &[Counts; 2]) -> Result<()> {
    let names: BTreeSet<&String> = counts
        .iter()
        .flat_map(|counts| &counts.outcomes)
        .flat_map(BTreeMap::keys)
        .collect();
    let row = |name: &String| {
        let [leader, follower] = counts.each_ref().map(|counts| match &counts.outcomes {
            Some(outcomes) => outcomes.get(name).unwrap_or(&0).to_string(),
            None => "unknown".to_owned(),
        });
        [name.clone(), leader, follower]
    };
    output::print("")?;
    output::print_table(
        ["OUTCOME", "LEADER", "FOLLOWER"],
        names.into_iter().map(row),
    )
}
