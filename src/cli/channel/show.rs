//! `tollgate channel show`

use std::fmt::Display;
use std::time::Duration;

use anyhow::{Result, ensure};

use crate::admission::rules::SubmissionRules;
use crate::campaign::controls::Controls;
use crate::campaign::state;
use crate::campaign::words::{describe, moment};
use crate::cli::access::OneChannel;
use crate::cli::output;
use crate::client::{MarketClient, SentryClient};
use crate::model::asset::Asset;
use crate::model::channel::Channel;
use crate::model::time::HOUR;
use crate::model::url::HttpUrl;
use crate::runtime::clock::Clock;

/// The flags of `tollgate channel show`.
#[derive(clap::Args)]
pub struct Args {
    /// Also ask this market whether it offers the channel's ads
    #[arg(long, value_name = "URL")]
    market: Option<HttpUrl>,
    #[command(flatten)]
    one: OneChannel,
}

pub async fn run(args: &Args) -> Result<()> {
    let (channel, sentries) = args.one.open().await?;
    let limits = sentries.limits().await;
    let asset = limits.assets.get(channel.deposit_asset.identity);
    let default_timeframe = limits.ip_rate_limit["timeframe"]
        .as_u64()
        .map_or(2 * HOUR, Duration::from_millis);
    print_terms(&channel, &asset, default_timeframe)?;

    let mut faults = Vec::new();
    for sentry in sentries.iter() {
        let url = sentry.url();
        match sentry.channel(&channel.id).await {
            Ok(own) => {
                let state = state_on(sentry, &own, &asset).await;
                line("validator", format_args!("{url}: {state}"))?;
                if own.rules() != channel.rules() {
                    faults.push(format!("{url} has other rules than these"));
                }
            }
            Err(error) => faults.push(format!("{url}: {error:#}")),
        }
    }
    if let Some(url) = &args.market {
        let market = args.one.targets.access.anonymous_market(Some(url))?;
        line("market", market_status(&market, &channel).await?)?;
    }
    ensure!(
        faults.is_empty(),
        "not every validator follows:\n  {}",
        faults.join("\n  ")
    );
    Ok(())
}

fn print_terms(channel: &Channel, asset: &Asset, default_timeframe: Duration) -> Result<()> {
    let submission = SubmissionRules::compile(channel, default_timeframe);
    let words = describe(channel, &Controls::of(channel.rules()), &submission, asset);
    line("title", output::harmless(&channel.spec.title, false))?;
    line("id", &channel.id)?;
    line("creator", &channel.creator.text)?;
    line("budget", asset.show(&channel.deposit))?;
    line("events end", moment(channel.spec.withdraw_period_start))?;
    line("claims end", moment(channel.valid_until))?;
    line("ads", channel.spec.unit_types.len())?;
    for (name, sentences) in [
        ("pays", words.prices),
        ("targeting", words.targeting),
        ("limits", words.limits),
    ] {
        for sentence in sentences {
            line(name, output::harmless(&sentence, false))?;
        }
    }
    Ok(())
}

fn line(name: &str, value: impl Display) -> Result<()> {
    output::print(format_args!("{name:12}{value}"))
}

/// Describes the channel's state on one sentry, with the amounts spent and signed if the caller may see them.
async fn state_on(sentry: &SentryClient, channel: &Channel, asset: &Asset) -> String {
    let now = Clock::system().now();
    let summary = sentry.summary(&channel.id).await.ok();
    let state = state::as_served(summary.as_ref(), channel, now);
    let mut parts = vec![state.name().to_owned()];
    if let Some(spent) = summary.as_ref().and_then(|summary| summary.spent.as_ref()) {
        parts.push(format!("{} spent", asset.show(spent)));
        if let Ok(balance) = sentry.balance(&channel.id).await {
            parts.push(format!("{} signed", asset.show(&balance.signed)));
            if let Some(reason) = balance.answer.and_then(|answer| answer.reason) {
                parts.push(format!(
                    "the latest state is rejected for {reason:?}: see `tollgate channel compare`"
                ));
            }
        }
    }
    parts.join(", ")
}

async fn market_status(market: &MarketClient, channel: &Channel) -> Result<String> {
    let Some(status) = market.status_of(channel).await? else {
        return Ok(
            "not listed: it has not polled since, or market.validators has neither validator"
                .to_owned(),
        );
    };
    Ok(match status.reason {
        Some(reason) => format!("{}: {reason}", status.name),
        None => status.name,
    })
}
