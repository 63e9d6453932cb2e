//! `tollgate channel renew`

use anyhow::{Result, ensure};

use super::flag_error::in_flags;
use super::launch::{self, Filters};
use super::plan::plan_lines;
use super::show::terms;
use crate::campaign::controls::Controls;
use crate::campaign::hosts::check_delivery;
use crate::campaign::prices::Prices;
use crate::campaign::renewal::Renewal;
use crate::campaign::words::moment;
use crate::cli::access::OneChannel;
use crate::cli::{output, reach};
use crate::model::asset::Units;
use crate::model::time::DAY;
use crate::model::url::HttpUrl;
use crate::runtime::clock::Clock;

/// The flags of `tollgate channel renew`.
#[derive(clap::Args)]
#[command(after_help = "Whatever is left out is as in the first campaign.")]
pub struct Args {
    /// The most that the successor may spend; what the first leaves unspent is not added
    #[arg(long, value_name = "AMOUNT")]
    budget: Option<Units>,
    /// How many days after the first's end it ends
    #[arg(long, value_parser = clap::value_parser!(u32).range(0..=364))]
    days: Option<u32>,
    #[command(flatten)]
    prices: Prices,
    /// The market that keeps the plan [default: a closed network's own]
    #[arg(long, value_name = "URL")]
    market: Option<HttpUrl>,
    #[command(flatten)]
    one: OneChannel,
}

pub async fn run(args: &Args) -> Result<()> {
    let (first, sentries) = args.one.open().await?;
    ensure!(
        sentries.left_out(&first).await.is_none(),
        "a successor must be on both validators: give a --url for each"
    );
    for sentry in sentries.iter() {
        check_delivery(sentry.url(), &sentry.limits().await?, "a renewal").map_err(in_flags)?;
    }
    let limits = sentries.first.limits().await?;
    let asset = limits.assets.get(first.deposit_asset.identity);
    let renewal = Renewal {
        budget: args.budget.clone(),
        days: args.days,
        prices: args.prices.clone(),
    };
    let (core, now) = (limits.ethereum_core_addr, Clock::system().now());
    let offer = renewal
        .draft(&first, first.rules(), &asset, core, now, getrandom::u64()?)
        .map_err(in_flags)?;
    offer.validate(&sentries).await?;
    let filters = Filters::Copied(
        first.id.clone(),
        sentries.first.filters(Some(&first.id)).await?,
    );
    let mut plan = None;
    if limits.network.is_some() || args.market.is_some() {
        let market = args
            .one
            .targets
            .access
            .market_beside(&sentries.first, &limits, args.market.as_ref())
            .await?;
        plan = Some((market.plan(&first.id).await?, market));
    }

    let channel = &offer.channel;
    let ads = plan
        .as_ref()
        .map_or(channel.spec.unit_types.len(), |(reply, _)| {
            reply.plan.ads.len()
        });
    terms(channel, &limits, ads)
        .into_iter()
        .for_each(output::note);
    output::warn_each(renewal.warnings(&first, channel));
    launch::register(&offer, &filters, &sentries, core, now).await?;
    filters.set(&channel.id, &sentries).await?;
    if let Some((_, market)) = plan {
        // An open network's market copies the plan when it first hears of the successor.
        match market.plan(&channel.id).await {
            Ok(copy) => plan_lines(&copy, &asset).into_iter().for_each(output::note),
            Err(error) => output::warn(format_args!("the successor's plan is not shown: {error}")),
        }
    }
    let controls = Controls::of(channel.rules());
    if controls.pauses() {
        output::warn("the successor is paused, as the first is");
    }
    if let Ok(summary) = sentries.first.summary(&channel.id).await
        && let Some(hold) = summary.hold
    {
        output::note(format_args!("The campaign is held for now: {hold}."));
    }
    let end = channel.spec.withdraw_period_start;
    let until = moment(end, &limits.zone());
    if let Some(earlier) = reach::latest_not_over(&sentries.first, first.id.clone()).await {
        output::note(format_args!(
            "It runs from when {earlier} has ended, closed or run out, until {until}. Its id:"
        ));
    } else {
        let days = controls.start.unwrap_or(now).until(end).as_secs_f64() / DAY.as_secs_f64();
        let when = match controls.start {
            Some(start) => format!("on {}", moment(start, &limits.zone())),
            None => "at once".to_owned(),
        };
        output::warn(format_args!(
            "the first is over already, so the successor begins {when}, and has {days:.1} days for its budget"
        ));
        output::note(format_args!("It runs until {until}. Its id:"));
    }
    output::print(&channel.id)
}
