//! `tollgate channel show`

use std::time::Duration;

use anyhow::{Result, ensure};

use super::plan::{delivery_lines, plan_lines};
use crate::admission::rules::SubmissionRules;
use crate::campaign::controls::Controls;
use crate::campaign::state;
use crate::campaign::words::{describe, moment};
use crate::cli::access::OneChannel;
use crate::cli::output;
use crate::cli::output::line;
use crate::client::{MarketClient, SentryClient, links};
use crate::model::asset::Asset;
use crate::model::channel::Channel;
use crate::model::reply::{PlanReply, Postback, PublicLimits, Review, ReviewedAd};
use crate::model::time::HOUR;
use crate::model::url::HttpUrl;
use crate::runtime::clock::Clock;

/// The flags of `tollgate channel show`.
#[derive(clap::Args)]
pub struct Args {
    /// Also ask this market for the campaign's plan, and whether it offers its ads
    #[arg(long, value_name = "URL")]
    market: Option<HttpUrl>,
    #[command(flatten)]
    one: OneChannel,
}

pub async fn run(args: &Args) -> Result<()> {
    let (mut channel, sentries) = args.one.open().await?;
    let limits = sentries.limits().await;
    let asset = limits.assets.get(channel.deposit_asset.identity);
    // The revision is read before the terms and the plan, so that it is never newer than they are.
    let mut review = None;
    if limits.network.is_some() {
        review = Some(sentries.first.review(&channel.id).await?);
        channel = sentries.first.channel(&channel.id).await?;
    }
    let plan = args.plan(&channel, &sentries.first, &limits).await;
    let ads = plan
        .as_ref()
        .map_or(channel.spec.unit_types.len(), |reply| reply.plan.ads.len());
    output::print_lines(terms(&channel, &limits, ads))?;
    if let Ok(summary) = sentries.first.summary(&channel.id).await {
        output::print_lines(
            summary
                .renewed_by
                .iter()
                .map(|successor| line("renewed by", successor)),
        )?;
    }
    if let Some(reply) = &plan {
        output::print_lines(plan_lines(reply, &asset))?;
        output::print_lines(delivery_lines(&reply.delivery, &asset))?;
    }
    output::print_lines(review.iter().flat_map(review_lines))?;

    let mut faults = Vec::new();
    for sentry in sentries.iter() {
        let url = sentry.url();
        match sentry.channel(&channel.id).await {
            Ok(own) => {
                let state = state_on(sentry, &own, &asset).await;
                output::print(line("validator", format_args!("{url}: {state}")))?;
                if let Ok(postback) = sentry.postback(&channel.id).await {
                    output::print(postback_line(sentry, &channel, &limits, &postback).await)?;
                }
                if own.rules() != channel.rules() {
                    faults.push(format!("{url} has other rules than these"));
                }
            }
            Err(error) => faults.push(format!("{url}: {error:#}")),
        }
    }
    if let Some(url) = &args.market {
        let access = &args.one.targets.access;
        let market = match limits.network {
            Some(_) => access.connect_to_market(Some(url)).await?,
            None => access.anonymous_market(Some(url)).await?,
        };
        output::print(line("market", market_status(&market, &channel).await?))?;
    }
    ensure!(
        faults.is_empty(),
        "not every validator follows:\n  {}",
        faults.join("\n  ")
    );
    Ok(())
}

impl Args {
    /// Returns the campaign's plan, if there is a market to ask and it shows the plan to this caller.
    async fn plan(
        &self,
        channel: &Channel,
        sentry: &SentryClient,
        limits: &PublicLimits,
    ) -> Option<PlanReply> {
        if limits.network.is_none() && self.market.is_none() {
            return None;
        }
        let access = &self.one.targets.access;
        let market = access
            .market_beside(sentry, limits, self.market.as_ref())
            .await
            .ok()?;
        let plan = market.plan(&channel.id).await;
        plan.inspect_err(|error| output::warn(format_args!("the plan is not shown: {error}")))
            .ok()
    }
}

/// Returns a channel's terms in words, one to a line.
pub(super) fn terms(channel: &Channel, limits: &PublicLimits, ads: usize) -> Vec<String> {
    let asset = &limits.assets.get(channel.deposit_asset.identity);
    let default_timeframe = limits.ip_rate_limit["timeframe"]
        .as_u64()
        .map_or(2 * HOUR, Duration::from_millis);
    let submission = SubmissionRules::compile(channel, default_timeframe);
    let zone = &limits.zone();
    let words = describe(
        channel,
        &Controls::of(channel.rules()),
        &submission,
        asset,
        zone,
    );
    let mut lines = vec![
        line("title", &channel.spec.title),
        line("id", &channel.id),
        line("creator", &channel.creator.text),
        line("budget", asset.show(&channel.deposit)),
        line(
            "events end",
            moment(channel.spec.withdraw_period_start, zone),
        ),
    ];
    if limits.network.is_none() {
        lines.push(line("claims end", moment(channel.valid_until, zone)));
    }
    lines.extend(
        channel
            .spec
            .renews
            .iter()
            .map(|first| line("renews", first)),
    );
    lines.push(line("ads", ads));
    for (name, sentences) in [
        ("pays", words.prices),
        ("targeting", words.targeting),
        ("limits", words.limits),
    ] {
        lines.extend(sentences.iter().map(|sentence| line(name, sentence)));
    }
    lines
}

/// Returns what a closed network knows of a campaign besides its terms, one fact to a line.
pub(super) fn review_lines(review: &Review) -> Vec<String> {
    let mut lines = Vec::from_iter(
        review
            .advertiser
            .iter()
            .map(|name| line("advertiser", name)),
    );
    lines.extend(review.ads.iter().flat_map(ad_lines));
    if review.has_waiting {
        lines.push(line(
            "changes",
            "They await the operator's approval, and the approved versions run meanwhile",
        ));
    }
    lines.push(line("revision", &review.revision));
    lines.extend(review.hold.map(|hold| line("held", hold)));
    lines
}

fn ad_lines(ad: &ReviewedAd) -> Vec<String> {
    let size = ad.format.trim_start_matches("legacy_");
    let showing = match ad.image.as_str() {
        "" => String::new(),
        image => format!("showing {image} and "),
    };
    let mut lines = vec![line(
        "ad",
        format_args!("{size}, {showing}leading to {}", ad.link),
    )];
    let state = if ad.is_waiting {
        "New or changed, and not approved yet"
    } else {
        ""
    };
    for (name, text) in [
        ("  id", &ad.id),
        ("  state", &state.to_owned()),
        ("  title", &ad.title),
        ("  text", &ad.description),
        ("  action", &ad.action),
        ("  alt", &ad.alt),
        ("  category", &ad.categories.join(", ")),
    ] {
        if !text.is_empty() {
            lines.push(line(name, text));
        }
    }
    if ad.lacks_image {
        lines.push(line("  warning", "The image is not uploaded, so nobody can see it yet. An approval covers it all the same"));
    }
    lines
}

/// Returns the line with the URL at which a sentry takes the channel's conversions.
pub(super) async fn postback_line(
    sentry: &SentryClient,
    channel: &Channel,
    limits: &PublicLimits,
    postback: &Postback,
) -> String {
    // The advertiser's server needs the public URL, by whatever way this command has reached the sentry.
    let role = sentry
        .operator_in(channel)
        .await
        .and_then(|id| channel.spec.role_of(id));
    let in_spec = role.and_then(|role| channel.spec.validator(role).url.parse().ok());
    let public = limits
        .network
        .as_ref()
        .map(|network| network.url.clone())
        .or(in_spec);
    line(
        "postback",
        links::postback(
            public.as_ref().unwrap_or(sentry.url()),
            &channel.id,
            postback,
        ),
    )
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
