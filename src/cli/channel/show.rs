//! `tollgate channel show`

use std::fmt::Display;
use std::time::Duration;

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::glance::Glance;
use super::validators::OneChannel;
use crate::admission::rules::SubmissionRules;
use crate::campaign::controls::Controls;
use crate::campaign::words::{describe, moment};
use crate::cli::remote::Remote;
use crate::cli::{catalog, output};
use crate::model::amount::Amount;
use crate::model::asset::{Asset, Assets};
use crate::model::channel::{Channel, ChannelId};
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

/// What this reads of `/cfg`.
#[derive(Deserialize)]
struct Defaults {
    #[serde(rename = "IP_RATE_LIMIT")]
    limit: DefaultLimit,
}

#[derive(Deserialize)]
struct DefaultLimit {
    timeframe: u64,
}

pub async fn run(args: &Args) -> Result<()> {
    let (channel, remotes) = args.one.open().await?;
    let mut asset = Assets::default().get(channel.deposit_asset.identity);
    let mut default_timeframe = 2 * HOUR;
    for remote in &remotes {
        if let Ok(settings) = catalog::settings(remote).await {
            asset = settings.assets.get(asset.address);
            if let Ok(Defaults { limit }) = remote.get("/cfg").await {
                default_timeframe = Duration::from_millis(limit.timeframe);
            }
            break;
        }
    }
    print_terms(&channel, &asset, default_timeframe)?;

    let mut faults = Vec::new();
    for remote in &remotes {
        match catalog::channel(remote, &channel.id).await {
            Ok(own) => {
                line(
                    "validator",
                    format_args!("{}: {}", remote.url, standing(remote, &own, &asset).await),
                )?;
                if own.rules() != channel.rules() {
                    faults.push(format!("{} has other rules than these", remote.url));
                }
            }
            Err(error) => faults.push(format!("{}: {error:#}", remote.url)),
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

/// The state, and as much of the money as this sentry tells this caller.
async fn standing(remote: &Remote, channel: &Channel, asset: &Asset) -> String {
    #[derive(Deserialize)]
    struct Summary {
        channel: Glance,
    }
    #[derive(Deserialize)]
    struct Money {
        signed: Amount,
        answer: Option<Answer>,
    }
    #[derive(Deserialize)]
    struct Answer {
        reason: Option<String>,
    }
    let now = Clock::system().now();
    let path = format!("/channel/{}", channel.id);
    let glance = match remote.get::<Summary>(&format!("{path}/summary")).await {
        Ok(summary) => summary.channel,
        Err(_) => Glance::of_document(channel, now),
    };
    let mut parts = vec![glance.state(now).to_owned()];
    if let Some(spent) = &glance.spent {
        parts.push(format!("{} spent", asset.show(spent)));
        if let Ok(Money { signed, answer }) = remote.get(&format!("{path}/standing")).await {
            parts.push(format!("{} signed", asset.show(&signed)));
            if let Some(reason) = answer.and_then(|answer| answer.reason) {
                parts.push(format!(
                    "the latest state is rejected for {reason:?}: see `tollgate channel compare`"
                ));
            }
        }
    }
    parts.join(", ")
}

async fn market_status(market: &Remote, channel: &Channel) -> Result<String> {
    #[derive(Deserialize)]
    struct Listed {
        id: ChannelId,
        status: Status,
    }
    #[derive(Deserialize)]
    struct Status {
        name: String,
        reason: Option<String>,
    }
    let listed: Vec<Listed> = market
        .get(&format!(
            "/campaigns?all&byCreator={}",
            channel.creator.identity
        ))
        .await?;
    Ok(
        match listed
            .into_iter()
            .find(|one| one.id == channel.id)
            .map(|one| one.status)
        {
            Some(Status {
                name,
                reason: Some(reason),
            }) => format!("{name}: {reason}"),
            Some(Status { name, .. }) => name,
            None => {
                "not listed: it has not polled since, or market.validators has neither validator"
                    .to_owned()
            }
        },
    )
}
