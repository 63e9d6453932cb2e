//! `tollgate channel edit`

use anyhow::{Result, ensure};

use super::control::{SiteFlags, change_rules};
use super::flag_error::in_flags;
use super::plan::{PlanFlags, plan_lines, report_change};
use super::show::postback_line;
use crate::campaign::controls::Controls;
use crate::campaign::hosts::check_delivery;
use crate::cli::access::OneChannel;
use crate::cli::{output, reach};
use crate::client::SentryClient;
use crate::model::url::HttpUrl;

/// The flags of `tollgate channel edit`.
#[derive(clap::Args)]
#[command(
    after_help = "A list replaces the one before. For a larger budget, a later end or other prices, renew the campaign."
)]
pub struct Args {
    #[command(flatten)]
    plan: PlanFlags,
    #[command(flatten)]
    sites: SiteFlags,
    /// Replace the key with which conversions are reported; the old one stops working at once
    #[arg(long)]
    new_key: bool,
    /// The market that keeps the plan [default: a closed network's own, or else the one of the settings]
    #[arg(long, value_name = "URL")]
    market: Option<HttpUrl>,
    #[command(flatten)]
    one: OneChannel,
}

pub async fn run(args: &Args) -> Result<()> {
    let (of_plan, of_rules) = (args.plan.change(), args.sites.change());
    let changes_sites = of_rules.sites.is_some() || of_rules.not_sites.is_some();
    ensure!(
        !of_plan.is_empty() || changes_sites || args.new_key,
        "say what to change: --pace, --daily-cap, --keywords, --category, --sites, --not-sites or --new-key"
    );
    let (channel, sentries) = args.one.open().await?;
    let limits = sentries.limits().await;
    if changes_sites {
        for sentry in sentries.iter() {
            check_delivery(sentry.url(), &sentry.limits().await?, "sites").map_err(in_flags)?;
        }
    }
    if !of_plan.is_empty() {
        let access = &args.one.targets.access;
        let market = access
            .market_beside(&sentries.first, &limits, args.market.as_ref())
            .await?;
        let reply = market.change_plan(&channel.id, &of_plan).await?;
        report_change(&reply);
        output::print_lines(plan_lines(
            &reply,
            &limits.assets.get(channel.deposit_asset.identity),
        ))?;
    }
    if changes_sites {
        output::warn_each(
            Controls::of(&of_rules.applied_to(channel.rules()))
                .sites
                .warnings(),
        );
        change_rules(&sentries, &channel.id, &of_rules, "the sites are changed").await?;
    }
    if !of_plan.is_empty() || changes_sites {
        reach::warn_of_limits(&sentries.first, &channel.id).await;
    }
    if args.new_key {
        let replace = async |sentry: &SentryClient| {
            let postback = sentry.replace_postback_key(&channel.id).await?;
            Ok(postback_line(sentry, &channel, &limits, &postback).await)
        };
        let outcome = sentries.on_each(replace).await;
        output::print_lines(outcome.followed.iter().map(|(_, line)| line))?;
        outcome.check()?;
    }
    Ok(())
}
