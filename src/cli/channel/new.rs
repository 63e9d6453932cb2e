//! `tollgate channel new`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use jiff::tz::TimeZone;

use super::control::warn_of_unknown_countries;
use super::hosts::Hosts;
use super::offer::Offer;
use crate::auth::signer::Signer;
use crate::campaign::controls::parse_country;
use crate::campaign::draft::{Draft, DraftAd};
use crate::campaign::level::Level;
use crate::campaign::mistakes;
use crate::campaign::words::moment;
use crate::cli::access::Targets;
use crate::cli::ad_file::AdFile;
use crate::cli::token::parse_duration;
use crate::cli::{filters, output};
use crate::client::Credential;
use crate::client::{Retries, Sentries, SentryClient};

use crate::ethereum::contract::{self, Transaction};
use crate::model::amount::Amount;
use crate::model::asset::Units;
use crate::model::channel::{ChannelId, MAX_LIFETIME};
use crate::model::identity::{Identity, Spelled};
use crate::model::json;
use crate::model::message::adex_earners;
use crate::model::time::{DAY, HOUR, SECOND, UnixMs};
use crate::model::url::HttpUrl;
use crate::runtime::clock::Clock;

const DEPOSIT_POLL: Duration = Duration::from_secs(2);
const MAX_DEPOSIT_POLLS: u32 = 1_800;

/// The flags of `tollgate channel new`.
#[derive(clap::Args)]
#[group(id = "price", required = true, multiple = true, args = ["cpm", "cpc"])]
#[command(after_help = "Amounts are in the asset's own units, such as 2.50. \
    With one --url, that validator is both leader and follower.")]
pub struct Args {
    /// What the campaign is called
    #[arg(long)]
    title: String,
    /// The most that it may spend, with the validators' fees
    #[arg(long, value_name = "AMOUNT")]
    budget: Units,
    /// The price of a thousand impressions
    #[arg(long, value_name = "AMOUNT")]
    cpm: Option<Units>,
    /// The price of a click
    #[arg(long, value_name = "AMOUNT")]
    cpc: Option<Units>,
    /// How many days it runs, from its start
    #[arg(long, default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..365))]
    days: u32,
    /// A date or a time in ISO 8601, in UTC unless it has an offset [default: now]
    #[arg(long, value_name = "TIME", value_parser = parse_start)]
    start: Option<UnixMs>,
    /// How many days earners then have to claim [default: 30, or what is left of a year]
    #[arg(long, value_name = "DAYS", value_parser = clap::value_parser!(u32).range(1..365))]
    claim_days: Option<u32>,
    /// Pay only for visitors from these, such as US,DE or Germany
    #[arg(long, alias = "country", value_name = "LIST", value_delimiter = ',', value_parser = parse_country)]
    countries: Vec<String>,
    /// Pay for one impression and one click from an address in this time; 0s for no limit
    #[arg(long, value_name = "DURATION", default_value = "1h", value_parser = parse_duration)]
    frequency: Duration,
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
    /// A PNG or JPEG of up to 256 KiB; may repeat
    #[arg(long, alias = "image", value_name = "FILE", requires = "link")]
    ad: Vec<PathBuf>,
    /// Where a click leads: one for all ads, or one for each
    #[arg(long, value_name = "URL", requires = "ad")]
    link: Vec<HttpUrl>,
    /// The market that stores the ads' images [default: the address that the settings have it
    /// listen on]
    #[arg(long, value_name = "URL")]
    market: Option<HttpUrl>,
    /// Whose channel it is [default: the caller's]
    #[arg(long, value_name = "ADDRESS")]
    creator: Option<Identity>,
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
    let files: Vec<AdFile> = args
        .ad
        .iter()
        .map(|path| AdFile::read(path))
        .collect::<Result<_>>()?;
    let id_at = |url: &HttpUrl| args.validator.get(args.targets.index_of(url)?).cloned();
    let sentries = args.targets.connect_with(Retries::default(), id_at).await?;
    let hosts = Hosts::ask(&sentries, &args.validator).await?;
    let draft = args.draft(&hosts, args.creator(&sentries, &hosts).await?, &files)?;
    let adex = args.adex_sentry(&sentries).await;
    let level = args.level(adex)?;
    let offer = Offer::new(draft.document().to_string(), hosts.core())?;
    offer.validate(&sentries).await?;
    files.iter().for_each(AdFile::warn_of_rare_size);
    if let Some(adex) = adex {
        output::warn(format!(
            "{} seems to be an AdEx sentry, which takes no body above 100 kB: this campaign can be signed for about {} publishers",
            adex.url(),
            adex_earners(&draft.budget)
        ));
    }
    if !args.countries.is_empty() {
        warn_of_unknown_countries(&sentries).await;
    }
    if args.dry_run {
        output::warn_of(mistakes::in_channel(&offer.channel, draft.created));
        return output::print(format_args!("{:#}", json::parse_trusted(&offer.body)?));
    }

    if !files.is_empty() {
        let market = args
            .targets
            .access
            .connect_to_market(args.market.as_ref())
            .await?;
        for file in &files {
            file.upload(&market).await?;
        }
    }
    if let Some(core) = hosts.core() {
        await_deposit(&offer, core, &sentries).await?;
    } else if let Err(error) = offer.register(&sentries).await {
        if offer.is_on_any(&sentries).await {
            keep(&offer)?;
        }
        return Err(error);
    }
    set_filters(level, &offer.channel.id, &sentries).await?;
    output::note(format_args!(
        "The campaign runs until {}. Its id:",
        moment(draft.end())
    ));
    output::print(&offer.channel.id)
}

impl Args {
    /// A sentry that does not tell its id, as an AdEx sentry does not.
    async fn adex_sentry<'a>(&self, sentries: &'a Sentries) -> Option<&'a SentryClient> {
        for sentry in sentries.iter() {
            if !self.validator.is_empty() && sentry.is_adex().await.unwrap_or(true) {
                return Some(sentry);
            }
        }
        None
    }

    /// The level of filters. Validators that filtered differently would count differently.
    fn level(&self, adex: Option<&SentryClient>) -> Result<Level> {
        ensure!(
            !(self.pixel && self.filters == Some(Level::Strict)),
            "strict filters refuse every --pixel, which can send no signals"
        );
        let Some(adex) = adex else {
            return Ok(self.filters.unwrap_or(Level::Standard));
        };
        ensure!(
            self.filters.is_none_or(|level| level == Level::Off),
            "{} cannot filter: give --filters off",
            adex.url()
        );
        Ok(Level::Off)
    }

    async fn creator(&self, sentries: &Sentries, hosts: &Hosts) -> Result<Identity> {
        if let Some(creator) = self.creator {
            return Ok(creator);
        }
        let sentry = &sentries.first;
        let is_ed25519 = matches!(&sentry.connection.credential, Credential::Key(key, _) if matches!(**key, Signer::Ed25519(_)));
        ensure!(
            hosts.core().is_none() || !is_ed25519,
            "the deposit must come from an Ethereum account: give its keystore as --key, or its address as --creator"
        );
        sentry
            .caller()
            .await
            .context("the caller is not known: give --key or --creator")
    }

    fn draft(&self, hosts: &Hosts, creator: Identity, files: &[AdFile]) -> Result<Draft> {
        let asset = hosts.asset(self.asset.as_deref())?;
        let exactly = |name: &str, units: Option<Units>| match units {
            Some(units) => units
                .exactly(&asset)
                .map_err(|problem| anyhow!("{name}: {problem}")),
            None => Ok(Amount::ZERO),
        };
        let fees = self
            .fee
            .iter()
            .map(|fee| exactly("--fee", Some(fee.clone())));
        let now = Clock::system().now();
        let start = self.start.filter(|start| *start > now);
        ensure!(
            self.start.is_none_or(|start| start + DAY > now),
            "--start has passed"
        );
        let length = self.days * DAY;
        let draft = Draft {
            title: self.title.clone(),
            creator,
            asset: asset.address,
            budget: exactly("--budget", Some(self.budget.clone()))?,
            impression_price: exactly(
                "a thousandth of --cpm",
                self.cpm.as_ref().map(Units::per_mille),
            )?,
            click_price: exactly("--cpc", self.cpc.clone())?,
            created: now,
            nonce: getrandom::u64()?,
            start,
            length,
            claim_period: self.claim_period(start.unwrap_or(now) + length, now)?,
            countries: self.countries.clone(),
            frequency: self.frequency,
            takes_pixel: self.pixel,
            validators: hosts.validators(&fees.collect::<Result<Vec<_>>>()?)?,
            ads: self.ads(files)?,
        };
        let dearest = (&draft.impression_price).max(&draft.click_price);
        ensure!(
            !dearest.is_zero(),
            "the campaign would pay nothing: give --cpm or --cpc above 0"
        );
        ensure!(
            *dearest <= draft.budget,
            "--budget is below the price of one event, {}",
            asset.show(dearest)
        );
        Ok(draft)
    }

    fn claim_period(&self, end: UnixMs, now: UnixMs) -> Result<Duration> {
        // With a margin, since the sentry's clock may be behind.
        let left = end.until(now + MAX_LIFETIME - HOUR);
        let period = self
            .claim_days
            .map_or(left.min(30 * DAY), |days| days * DAY);
        ensure!(
            !left.is_zero() && period <= left,
            "a campaign and its time to claim must end within a year from now"
        );
        Ok(period)
    }

    fn ads(&self, files: &[AdFile]) -> Result<Vec<DraftAd>> {
        ensure!(
            self.link.len() <= 1 || self.link.len() == files.len(),
            "give one --link for all ads, or one for each"
        );
        let pairs = files.iter().zip(self.link.iter().cycle());
        Ok(pairs
            .map(|(file, link)| DraftAd {
                image: file.info.clone(),
                link: link.clone(),
            })
            .collect())
    }
}

async fn set_filters(level: Level, id: &ChannelId, sentries: &Sentries) -> Result<()> {
    if level == Level::Off {
        return Ok(());
    }
    let sent = filters::set(sentries, Some(id), &level.document()?)
        .await
        .check();
    sent.with_context(|| format!("the channel is registered; give it its filters with `tollgate filters set --level {} --channel {id}`", level.name()))
}

/// Prints the transactions that lock the deposit, and registers the channel once it is there.
async fn await_deposit(offer: &Offer, core: Identity, sentries: &Sentries) -> Result<()> {
    // First, since a deposit for terms that are lost could never be used.
    keep(offer)?;
    output::print(format_args!(
        "Send these from {}, in this order:",
        offer.channel.creator.text
    ))?;
    for Transaction { to, data } in contract::open(core, &offer.channel)? {
        output::print(format_args!("\n  to    {to}\n  data  {data}"))?;
    }
    output::note("\nWaiting for the deposit.");
    for sentry in sentries.iter() {
        let mut polls = 0;
        while let Err(error) = sentry.register(&offer.body).await {
            if offer.is_on(sentry).await {
                break;
            }
            // Validating makes every check but that of the deposit.
            let lacks_deposit =
                error.status() == Some(400) && sentry.validate(&offer.body).await.is_ok();
            polls += 1;
            if !(lacks_deposit || error.is_transient()) || polls > MAX_DEPOSIT_POLLS {
                return Err(error).context(sentry.url().to_string());
            }
            tokio::time::sleep(DEPOSIT_POLL).await;
        }
    }
    Ok(())
}

/// Saves the channel in the current folder.
fn keep(offer: &Offer) -> Result<()> {
    let name = format!("channel-{:.10}.json", offer.channel.id);
    std::fs::write(&name, &offer.body).with_context(|| format!("cannot write {name}"))?;
    output::note(format_args!(
        "The channel is saved as {name}. `tollgate channel add {name}` registers it wherever this does not, without filters."
    ));
    Ok(())
}

/// In whole seconds, which is how a pricing rule sees time.
fn parse_start(text: &str) -> Result<UnixMs, &'static str> {
    let start = UnixMs::from_iso(text, &TimeZone::UTC)
        .ok_or("expected a date such as 2027-03-01, or a time such as 2027-03-01T09:00+01:00")?;
    Ok(start.floor(SECOND))
}
