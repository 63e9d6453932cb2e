//! `tollgate channel new`

use std::num::NonZeroU8;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use jiff::tz::TimeZone;

use super::control::SiteFlags;
use super::flag_error::in_flags;
use super::launch::{self, Filters};
use super::plan::{PlanFlags, plan_lines};
use super::show::terms;
use crate::auth::signer::Signer;
use crate::campaign::ad::{Ad, parse_scale};
use crate::campaign::controls::{CountryCodes, parse_country};
use crate::campaign::draft::Draft;
use crate::campaign::hosts::{Host, Hosts};
use crate::campaign::level::Level;
use crate::campaign::mistakes;
use crate::campaign::prices::Prices;
use crate::campaign::sites::Sites;
use crate::campaign::wishes::{Wishes, parse_start};
use crate::campaign::words::moment;
use crate::cli::access::Targets;
use crate::cli::account::find_account;
use crate::cli::ad_file::AdFile;
use crate::cli::output;
use crate::cli::output::line;
use crate::cli::token::parse_duration;
use crate::client::{Credential, MarketClient, Retries, Sentries, SentryClient};
use crate::model::account::{Line, OPERATOR};
use crate::model::asset::{Asset, Units};
use crate::model::channel::ChannelId;
use crate::model::identity::{Identity, Spelled};
use crate::model::json;
use crate::model::link::Link;
use crate::model::plan::{Pace, PlanChange};
use crate::model::url::HttpUrl;
use crate::runtime::clock::Clock;

/// The flags of `tollgate channel new`.
#[derive(clap::Args)]
#[group(id = "price", required = true, multiple = true, args = ["cpm", "cpc", "cpa"])]
#[command(after_help = "Amounts are in the asset's own units, such as 2.50. \
    With one --url, that validator is both leader and follower.")]
pub struct Args {
    /// What the campaign is called
    #[arg(long)]
    title: String,
    /// The most that it may spend, with the validators' fees
    #[arg(long, value_name = "AMOUNT")]
    budget: Units,
    #[command(flatten)]
    prices: Prices,
    /// How many days it runs, from its start [default: 30]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..=364))]
    days: Option<u32>,
    /// A date or a time in ISO 8601, in UTC or a closed network's zone unless it has an offset or a [zone]
    /// [default: now]
    #[arg(long, value_name = "TIME", value_parser = checked_start)]
    start: Option<String>,
    /// How many days earners then have to claim [default: 30, or what is left of a year]
    #[arg(long, value_name = "DAYS", value_parser = clap::value_parser!(u32).range(1..=364))]
    claim_days: Option<u32>,
    /// Pay only for visitors from these, such as US,DE or Germany
    #[arg(long, alias = "country", value_name = "LIST", value_delimiter = ',', value_parser = parse_country)]
    countries: Vec<CountryCodes>,
    #[command(flatten)]
    sites: SiteFlags,
    #[command(flatten)]
    plan: PlanFlags,
    /// Pay for one impression and one click from an address in this time; 0s for no limit [default: 1h]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    frequency: Option<Duration>,
    /// Which invalid traffic is not paid for [default: standard, or off with an AdEx sentry, which
    /// cannot filter]
    #[arg(long, value_name = "LEVEL", alias = "level")]
    filters: Option<Level>,
    /// Also take events as requests for /channel/ID/pixel.gif, as from mail and video players
    #[arg(long)]
    pixel: bool,
    /// What a validator gets if the whole budget is spent; repeat it for the follower's [default:
    /// the least that it takes]
    #[arg(long, value_name = "AMOUNT")]
    fee: Vec<Units>,
    /// What it pays in, by address or symbol [default: the one that the validators name, or DAI]
    #[arg(long)]
    asset: Option<String>,
    /// A PNG, JPEG, WebP or GIF of up to 256 KiB; may repeat
    #[arg(long, alias = "image", value_name = "FILE", requires = "link")]
    ad: Vec<PathBuf>,
    /// How many of the images' pixels go to one of the slot's: 2 fills 300x250 with 600x500 [default: 1, or as in
    /// banner@2x.png]
    #[arg(long, value_name = "N", requires = "ad", value_parser = parse_scale)]
    scale: Option<NonZeroU8>,
    /// Where a click leads, with macros such as {clickid}: one for all ads, or one for each
    #[arg(long, value_name = "URL", requires = "ad")]
    link: Vec<Link>,
    /// The market that keeps the ads' images and the plan [default: a closed network's own, or else the one of the
    /// settings]
    #[arg(long, value_name = "URL")]
    market: Option<HttpUrl>,
    /// Whose channel it is [default: the caller's]
    #[arg(long, value_name = "ADDRESS")]
    creator: Option<Identity>,
    /// The advertiser for whom you, as a closed network's admin, make it
    #[arg(long, value_name = "NAME_OR_ID", conflicts_with = "creator")]
    advertiser: Option<Line>,
    /// The id of the sentry at each --url, for an AdEx sentry, which does not tell it
    #[arg(long, value_name = "ID")]
    validator: Vec<Spelled>,
    /// Print the channel as JSON, and change nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    targets: Targets,
}

pub async fn run(args: &Args) -> Result<()> {
    let files = args.ad.iter().map(|path| AdFile::read(path));
    let files = files.collect::<Result<Vec<_>>>()?;
    let id_at = |url: &HttpUrl| args.id_at(url);
    let sentries = args.targets.connect_with(Retries::default(), id_at).await?;
    let hosts = args.hosts(&sentries).await?;
    let wishes = args.wishes(args.creator(&sentries.first, &hosts).await?, &files, &hosts)?;
    let now = Clock::system().now();
    let draft = Draft::new(&wishes, &hosts, now, getrandom::u64()?).map_err(in_flags)?;
    let offer = &draft.offer;
    offer.validate(&sentries).await?;
    let asset = hosts
        .leader
        .limits
        .assets
        .get(offer.channel.deposit_asset.identity);
    let plan = args.plan.change();
    plan.exact_cap(&asset).map_err(in_flags)?;
    repeat_terms(&draft, &wishes, &hosts);
    output::warn_each(&draft.warnings);
    let is_closed = hosts.leader.limits.network.is_some();
    if args.targets.is_default() && hosts.leader.url.is_loopback() && !is_closed {
        output::warn(format_args!(
            "the campaign will name its validator as {} for good, and no other computer can reach that; \
             for visitors' events, give the sentry's public address as --url",
            hosts.leader.url
        ));
    }
    if is_closed && files.is_empty() {
        output::warn(
            "without --ad no slot shows the campaign, until `tollgate ad add` gives it an ad",
        );
    }
    if args.dry_run {
        output::warn_each(mistakes::in_channel(&offer.channel, now));
        if !plan.is_empty() {
            output::warn(
                "the plan is not in this JSON: after `channel add`, give it with `channel edit`",
            );
        }
        return output::print(format_args!("{:#}", json::parse_trusted(&offer.body)?));
    }

    let mut market = None;
    if is_closed || !files.is_empty() || args.market.is_some() || !plan.is_empty() {
        let (access, url) = (&args.targets.access, args.market.as_ref());
        let market = market.insert(
            access
                .market_beside(&sentries.first, &hosts.leader.limits, url)
                .await?,
        );
        for file in &files {
            file.upload(market).await?;
        }
    }
    let filters = Filters::Level(draft.filters);
    launch::register(offer, &filters, &sentries, hosts.core(), now).await?;
    // The plan is given even if the filters fail, and the other way round, since the campaign is running.
    let filtered = filters.set(&offer.channel.id, &sentries).await;
    let planned = match &market {
        Some(market) => set_plan(market, &offer.channel.id, plan, &asset).await,
        None => Ok(()),
    };
    if let (Err(error), Err(_)) = (&planned, &filtered) {
        output::warn(format_args!("{error:#}"));
    }
    filtered.and(planned)?;
    if is_closed && let Ok(review) = sentries.first.review(&offer.channel.id).await {
        if let Some(hold) = review.hold {
            output::note(format_args!("The campaign is held for now: {hold}."));
        }
        if review.advertiser.is_none_or(|name| name == OPERATOR) {
            output::warn(
                "the campaign is your own, so statements bill you for it; --advertiser makes one for an account",
            );
        }
    }
    let end = moment(
        offer.channel.spec.withdraw_period_start,
        &hosts.leader.limits.zone(),
    );
    output::note(format_args!("The campaign runs until {end}. Its id:"));
    output::print(&offer.channel.id)
}

impl Args {
    /// Returns the `--validator` that goes with a `--url`.
    fn id_at(&self, url: &HttpUrl) -> Option<Spelled> {
        self.validator.get(self.targets.index_of(url)?).cloned()
    }

    async fn hosts(&self, sentries: &Sentries) -> Result<Hosts> {
        ensure!(
            self.validator.is_empty() || self.validator.len() == sentries.iter().count(),
            "give a --validator for each --url, or none"
        );
        let mut hosts = Vec::new();
        for (index, sentry) in sentries.iter().enumerate() {
            let id = self
                .id_at(sentry.url())
                .or(self.validator.get(index).cloned());
            hosts.push(Host::ask(sentry, id).await?);
        }
        Hosts::new(&hosts).map_err(in_flags)
    }

    async fn creator(&self, sentry: &SentryClient, hosts: &Hosts) -> Result<Identity> {
        if let Some(creator) = self.creator {
            return Ok(creator);
        }
        if let Some(name) = &self.advertiser {
            ensure!(
                hosts.leader.limits.network.is_some(),
                "--advertiser is for a closed network: give --creator"
            );
            return Ok(find_account(sentry, "--advertiser", name).await?.id);
        }
        if let Credential::Key(key, _) = &sentry.connection.credential {
            ensure!(
                hosts.core().is_none() || matches!(**key, Signer::Ethereum(_)),
                "the deposit must come from an Ethereum account: give its keystore as --key, or its address as --creator"
            );
        }
        let caller = sentry.caller().await;
        caller.context("the caller is not known: give --key or --creator")
    }

    fn wishes(&self, creator: Identity, files: &[AdFile], hosts: &Hosts) -> Result<Wishes> {
        let zone = hosts.leader.limits.zone().zone;
        let start = self
            .start
            .as_ref()
            .map(|text| parse_start(text, &zone))
            .transpose();
        ensure!(
            self.link.len() <= 1 || self.link.len() == files.len(),
            "give one --link for all ads, or one for each"
        );
        let mut ads = Vec::new();
        for (file, link) in files.iter().zip(self.link.iter().cycle()) {
            let ad = Ad::new(
                file.info.clone(),
                self.scale.unwrap_or(file.scale),
                link.clone(),
            );
            ads.push(ad.map_err(|problem| anyhow!("--scale {problem}"))?);
        }
        let sites = self.sites.change();
        Ok(Wishes {
            title: self.title.clone(),
            creator,
            budget: self.budget.clone(),
            prices: self.prices.clone(),
            days: self.days,
            start: start.map_err(|problem| anyhow!("--start {problem}"))?,
            claim_days: self.claim_days,
            countries: CountryCodes::join(&self.countries),
            sites: Sites {
                only: sites.sites.unwrap_or_default(),
                never: sites.not_sites.unwrap_or_default(),
            },
            frequency: self.frequency,
            filters: self.filters,
            pixel: self.pixel,
            fees: self.fee.clone(),
            asset: self.asset.clone(),
            ads,
        })
    }
}

/// Checks the form of `--start`, whose zone is known only once the sentry has been asked.
fn checked_start(text: &str) -> Result<String, &'static str> {
    parse_start(text, &TimeZone::UTC).map(|_| text.to_owned())
}

/// Says how the flags were understood, since the terms cannot be changed later.
fn repeat_terms(draft: &Draft, wishes: &Wishes, hosts: &Hosts) {
    let mut lines = terms(&draft.offer.channel, &hosts.leader.limits, wishes.ads.len());
    for ad in &wishes.ads {
        lines.push(line(
            "ad",
            format_args!("{}, leading to {}", ad.size, ad.link),
        ));
    }
    lines.push(line("filters", draft.filters.name()));
    if wishes.pixel {
        lines.push(line(
            "pixel",
            "Taken too. Readers of mail share addresses, and so the limits above",
        ));
    }
    lines.push(line("validator", &hosts.leader.url));
    if !hosts.is_one() {
        lines.push(line("validator", &hosts.follower.url));
    }
    lines.into_iter().for_each(output::note);
}

async fn set_plan(
    market: &MarketClient,
    id: &ChannelId,
    mut change: PlanChange,
    asset: &Asset,
) -> Result<()> {
    let is_asked_for = !change.is_empty();
    let pace = *change.pace.get_or_insert(Pace::Even);
    match market.change_plan(id, &change).await {
        Ok(reply) => {
            plan_lines(&reply, asset).into_iter().for_each(output::note);
            output::warn_each(reply.warnings);
        }
        // An earlier market has no plans, and any may be run by someone who does not know this caller or validator.
        Err(error) if !is_asked_for && matches!(error.status(), Some(403 | 404)) => {
            output::warn(format_args!(
                "the campaign is not paced, since the market takes no plan for it: {error}"
            ));
        }
        Err(error) => {
            let mut command = format!(
                "tollgate channel edit --channel {id} --pace {}",
                pace.name()
            );
            for (flag, is_given) in [
                (" --daily-cap AMOUNT", change.daily_cap.is_some()),
                (" --keywords LIST", change.keywords.is_some()),
                (" --category LIST", change.categories.is_some()),
            ] {
                if is_given {
                    command.push_str(flag);
                }
            }
            let advice = format!(
                "the channel is registered and is not paced, until `{command}` gives it its plan"
            );
            return Err(anyhow::Error::new(error).context(advice));
        }
    }
    Ok(())
}
