//! `tollgate ad`

use std::collections::HashMap;
use std::num::NonZeroU8;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use serde_json::json;

use super::access::OneChannel;
use super::ad_file::AdFile;
use super::channel::plan::report_change;
use super::output::{self, Format};
use super::reach;
use crate::campaign::ad::parse_scale;
use crate::client::{MarketClient, Retries, SentryClient};
use crate::model::asset::Asset;
use crate::model::channel::ChannelId;
use crate::model::link::Link;
use crate::model::plan::{AdChange, PlannedAd, Weight};
use crate::model::url::HttpUrl;

/// The subcommands of `tollgate ad`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Give a campaign an image ad, or a text ad with --headline and --body, and print its id
    #[command(mut_arg("link", |link| link.required(true)))]
    Add {
        #[command(flatten)]
        fields: Box<Fields>,
        #[command(flatten)]
        campaign: Campaign,
    },
    /// List a campaign's ads, each with its figures
    List {
        /// List only this ad
        #[arg(long, value_name = "ID")]
        ad: Option<String>,
        #[arg(long, value_enum, default_value = "table")]
        format: Format,
        #[command(flatten)]
        campaign: Campaign,
    },
    /// Change an ad, which keeps its id and its figures
    Edit {
        #[command(flatten)]
        fields: Box<Fields>,
        #[command(flatten)]
        one: OneAd,
    },
    /// Remove an ad; its figures stay in reports
    Remove(OneAd),
}

/// The flags that name a campaign and its market.
#[derive(clap::Args)]
pub struct Campaign {
    /// The market that keeps the ads [default: a closed network's own, or else the one of the settings]
    #[arg(long, value_name = "URL")]
    market: Option<HttpUrl>,
    #[command(flatten)]
    one: OneChannel,
}

/// The flags that name one ad.
#[derive(clap::Args)]
pub struct OneAd {
    /// The ad's id, as `ad list` prints it [default: the campaign's only ad]
    #[arg(long, value_name = "ID")]
    ad: Option<String>,
    #[command(flatten)]
    campaign: Campaign,
}

/// The flags that say what an ad is.
#[derive(clap::Args)]
pub struct Fields {
    /// A PNG, JPEG, WebP or GIF of up to 256 KiB
    #[arg(long, value_name = "FILE")]
    image: Option<PathBuf>,
    /// How many of the image's pixels go to one of the slot's [default: 1, or as in banner@2x.png]
    #[arg(long, value_name = "N", requires = "image", value_parser = parse_scale)]
    scale: Option<NonZeroU8>,
    /// Where a click leads, with macros such as {clickid}
    #[arg(long, value_name = "URL")]
    link: Option<Link>,
    /// What the image shows, for those who cannot see it
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    alt: Option<String>,
    /// A text ad's first line, of up to 90 characters
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    headline: Option<String>,
    /// A text ad's text, of up to 200 characters
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    body: Option<String>,
    /// A text ad's call to action, of up to 30 characters
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    action: Option<String>,
    /// How often it is shown, against the campaign's other ads of its size [default for a new ad: 10]
    #[arg(long, value_name = "N")]
    weight: Option<Weight>,
    /// Stop showing it
    #[arg(long)]
    off: bool,
    /// Show it again
    #[arg(long, conflicts_with = "off")]
    on: bool,
}

/// The ways to one campaign's ads and figures.
struct Connected {
    id: ChannelId,
    asset: Asset,
    sentry: SentryClient,
    market: MarketClient,
}

pub async fn run(command: &Command) -> Result<()> {
    match command {
        Command::Add { fields, campaign } => add(fields, &campaign.connect().await?).await,
        Command::List {
            ad,
            format,
            campaign,
        } => list(ad.as_deref(), *format, &campaign.connect().await?).await,
        Command::Edit { fields, one } => edit(fields, one).await,
        Command::Remove(one) => {
            let (
                Connected {
                    id, market, sentry, ..
                },
                ad,
            ) = one.find().await?;
            output::warn_each(market.remove_ad(&id, &ad).await?.warnings);
            reach::warn_of_limits(&sentry, &id).await;
            output::print("The ad is removed.")
        }
    }
}

async fn add(
    fields: &Fields,
    Connected {
        id, market, sentry, ..
    }: &Connected,
) -> Result<()> {
    let reply = market.add_ad(id, &fields.upload(market).await?).await?;
    report_change(&reply);
    reach::warn_of_limits(sentry, id).await;
    output::print(&reply.plan.ads.last().context("the market lists no ad")?.id)
}

async fn edit(fields: &Fields, one: &OneAd) -> Result<()> {
    let (
        Connected {
            id, market, sentry, ..
        },
        ad,
    ) = one.find().await?;
    let change = fields.upload(&market).await?;
    ensure!(
        change != AdChange::default(),
        "say what to change, such as --link, --weight or --off"
    );
    let reply = market.change_ad(&id, &ad, &change).await?;
    report_change(&reply);
    reach::warn_of_limits(&sentry, &id).await;
    let changed = reply
        .plan
        .place_of(&ad)
        .context("the market no longer lists the ad")?;
    output::print(format_args!("{ad}: {}", state_of(&reply.plan.ads[changed])))
}

async fn list(only: Option<&str>, format: Format, campaign: &Connected) -> Result<()> {
    let Connected {
        id,
        asset,
        sentry,
        market,
    } = campaign;
    let plan = market.plan(id).await?.plan;
    let mut ads = &plan.ads[..];
    if let Some(only) = only {
        let place = plan.place_of(only).context("the campaign has no such ad")?;
        ads = &ads[place..=place];
    }
    let earnings = sentry.earnings_by(id, "adUnit", None, None).await?;
    let mut figures: HashMap<_, _> = earnings
        .into_iter()
        .map(|row| (row.name.clone(), row))
        .collect();
    let mut rows = Vec::new();
    for ad in ads {
        let (content, row) = (
            &ad.content.latest,
            figures.remove(&ad.id).unwrap_or_default(),
        );
        let words = if content.is_text() {
            &content.headline
        } else {
            &content.alt
        };
        rows.push(vec![
            json!(ad.id),
            json!(state_of(ad)),
            json!(content.format.trim_start_matches("legacy_")),
            json!(ad.weight),
            json!(row.impressions),
            json!(row.clicks),
            json!(row.conversions),
            json!(row.earned.in_units(asset.decimals)),
            json!(row.worth.unwrap_or_default().in_units(asset.decimals)),
            json!(content.link),
            json!(words),
        ]);
    }
    let header = [
        "id",
        "state",
        "size",
        "weight",
        "impressions",
        "clicks",
        "conversions",
        "spent",
        "worth",
        "link",
        "text",
    ];
    output::print_rows(format, &header, rows)
}

fn state_of(ad: &PlannedAd) -> &'static str {
    match (
        ad.is_on,
        ad.content.running.is_some(),
        ad.content.is_waiting(),
    ) {
        (false, ..) => "off",
        (true, false, _) => "awaits approval",
        (true, true, true) => "on, and a change awaits approval",
        (true, true, false) => "on",
    }
}

impl Campaign {
    async fn connect(&self) -> Result<Connected> {
        let OneChannel { channel, targets } = &self.one;
        let (channel, sentries) = targets.connect_for(channel, Retries::default()).await?;
        let limits = sentries.limits().await;
        Ok(Connected {
            asset: limits.assets.get(channel.deposit_asset.identity),
            id: channel.id,
            market: targets
                .access
                .market_beside(&sentries.first, &limits, self.market.as_ref())
                .await?,
            sentry: sentries.first,
        })
    }
}

impl OneAd {
    /// Connects, and returns the id of the ad that is meant.
    async fn find(&self) -> Result<(Connected, String)> {
        let campaign = self.campaign.connect().await?;
        if let Some(ad) = &self.ad {
            return Ok((campaign, ad.trim().to_owned()));
        }
        match &campaign.market.plan(&campaign.id).await?.plan.ads[..] {
            [only] => Ok((campaign, only.id.clone())),
            ads => bail!(
                "the campaign has {} ads: give --ad, with an id from `tollgate ad list`",
                ads.len()
            ),
        }
    }
}

impl Fields {
    /// Stores the image, if there is one, and returns the change that the flags ask for.
    async fn upload(&self, market: &MarketClient) -> Result<AdChange> {
        let file = self.image.as_deref().map(AdFile::read).transpose()?;
        if let Some(file) = &file {
            file.upload(market).await?;
        }
        Ok(AdChange {
            image: file.as_ref().map(|file| file.info.ipfs.clone()),
            scale: file.map(|file| self.scale.unwrap_or(file.scale).get()),
            link: self.link.clone(),
            alt: self.alt.clone(),
            headline: self.headline.clone(),
            body: self.body.clone(),
            action: self.action.clone(),
            weight: self.weight,
            on: (self.on || self.off).then_some(self.on),
        })
    }
}
