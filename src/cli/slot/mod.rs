//! `tollgate slot`

mod blocks;

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use serde_json::json;

use self::blocks::{BlockFlags, UnblockFlags, block_lines};
use super::access::Access;
use super::account::find_account;
use super::ad_file::AdFile;
use super::output;
use crate::campaign::ad::Ad;
use crate::client::{Item, MarketClient, SentryClient, SiteCheck};
use crate::formats::escape::harmless;
use crate::formats::slot_tag::{self, SlotSize};
use crate::model::account::Line;
use crate::model::blocks::BlocksChange;
use crate::model::link::Link;
use crate::model::url::HttpUrl;

/// The subcommands of `tollgate slot`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a place for ads on your site, and print the tag to paste there
    New(Box<NewArgs>),
    /// Block advertisers or categories in a slot, or set its floor; it keeps its id and its tag
    Edit(Box<EditArgs>),
    /// Check the slot's site again, print its tag, and say why it is empty if it is
    Show {
        /// The slot's id
        #[arg(long, value_name = "ID")]
        slot: String,
        #[command(flatten)]
        market: Box<Market>,
    },
}

/// The flags that name a market and its caller.
#[derive(clap::Args)]
pub struct Market {
    /// The market, or a closed network [default: a closed network at TOLLGATE_URL, or else the market of the settings]
    #[arg(long = "market", visible_alias = "url", value_name = "URL")]
    url: Option<HttpUrl>,
    #[arg(long, env = "TOLLGATE_URL", hide = true)]
    sentry: Option<String>,
    #[command(flatten)]
    access: Access,
}

/// The flags of `tollgate slot new`.
#[derive(clap::Args)]
pub struct NewArgs {
    /// Your site, such as https://news.example
    #[arg(long, value_name = "URL", value_parser = parse_site)]
    site: HttpUrl,
    /// The width and the height of its ads, such as 300x250, or `text` for text ads
    #[arg(long, value_name = "WxH")]
    size: SlotSize,
    /// A PNG, JPEG, WebP or GIF to show when there is no paid ad
    #[arg(long, value_name = "FILE", requires = "link")]
    fallback: Option<PathBuf>,
    /// Where a click on the fallback leads
    #[arg(long, value_name = "URL", requires = "fallback")]
    link: Option<Link>,
    /// The publisher for whom you, as a closed network's admin, make it
    #[arg(long, value_name = "NAME_OR_ID")]
    publisher: Option<Line>,
    #[command(flatten)]
    blocks: BlockFlags,
    #[command(flatten)]
    market: Market,
}

/// The flags of `tollgate slot edit`.
#[derive(clap::Args)]
pub struct EditArgs {
    /// The slot's id
    #[arg(long, value_name = "ID")]
    slot: String,
    #[command(flatten)]
    blocks: BlockFlags,
    #[command(flatten)]
    unblocks: UnblockFlags,
    #[command(flatten)]
    market: Market,
}

pub async fn run(command: &Command) -> Result<()> {
    match command {
        Command::New(args) => new(args).await,
        Command::Edit(args) => edit(args).await,
        Command::Show { slot, market } => show(slot, &market.connect().await?).await,
    }
}

impl Market {
    async fn connect(&self) -> Result<MarketClient> {
        self.access
            .connect_to_market(self.url().await.as_ref())
            .await
    }

    async fn url(&self) -> Option<HttpUrl> {
        if self.url.is_some() {
            return self.url.clone();
        }
        // An open network's sentry has no market under it.
        let sentry = SentryClient::new(self.sentry.as_ref()?).ok()?;
        let is_closed = sentry.connection.network_url().await.ok()?.is_some();
        is_closed.then(|| sentry.url().clone())
    }
}

async fn new(args: &NewArgs) -> Result<()> {
    let fallback = args.fallback.as_deref().map(AdFile::read).transpose()?;
    let (access, url) = (&args.market.access, args.market.url().await);
    let market = access.connect_to_market(url.as_ref()).await?;
    let mut fields = json!({"type": args.size.format()});
    if let Some(name) = &args.publisher {
        let root = url.as_ref().map(HttpUrl::without_market);
        let sentry = access.connect_to_sentry(root.as_ref()).await?;
        fields["owner"] = json!(find_account(&sentry, "--publisher", name).await?.id);
    }
    // A slot for a loopback address names no website, because nobody could prove that they own it.
    if !args.site.is_loopback() {
        let mut site = args.site.0.clone();
        let _ = site.set_scheme("https");
        fields["website"] = json!(site.origin().ascii_serialization());
    }
    if let (Some(file), Some(link)) = (fallback, &args.link) {
        let SlotSize::Pixels(of_slot) = args.size else {
            bail!("a slot for text has no fallback image");
        };
        let size = file.info.size();
        ensure!(
            size.has_shape_of(of_slot),
            "the fallback is {size}, which does not fit {of_slot}"
        );
        file.upload(&market).await?;
        let ad = Ad {
            image: file.info,
            size: of_slot,
            link: link.clone(),
        };
        let unit = market.create_unit(&ad.fields()).await?;
        fields["fallbackUnit"] = json!(unit.ipfs);
    }
    let slot = market.create_slot(&fields).await?;
    let change = args.blocks.change();
    if change != BlocksChange::default() {
        let advice = || {
            format!(
                "the slot {} is made, and blocks nothing until you run `tollgate slot edit`",
                slot.ipfs
            )
        };
        let blocks = market
            .change_blocks(&slot.ipfs, &change)
            .await
            .with_context(advice)?;
        block_lines(&blocks).into_iter().for_each(output::note);
    }
    describe(&slot, &market).await?;
    output::print(format_args!("\nThe slot's id:\n{}", slot.ipfs))
}

async fn edit(args: &EditArgs) -> Result<()> {
    ensure!(is_id(&args.slot), "--slot must be an id, such as Qm…");
    let change = args.unblocks.added_to(args.blocks.change());
    ensure!(
        change != BlocksChange::default(),
        "say what to change, such as --block-advertiser, --block-category or --floor"
    );
    let blocks = args
        .market
        .connect()
        .await?
        .change_blocks(&args.slot, &change)
        .await?;
    match &block_lines(&blocks)[..] {
        [] => output::print("The slot blocks nothing, and has no floor."),
        lines => output::print_lines(lines),
    }
}

async fn show(id: &str, market: &MarketClient) -> Result<()> {
    ensure!(is_id(id), "--slot must be an id, such as Qm…");
    let slot = market.slot(id).await?;
    describe(&slot, market).await?;
    // Only the slot's owner may read its blocks, and an earlier market has none.
    if let Ok(blocks) = market.blocks(id).await {
        output::print_lines(block_lines(&blocks))?;
    }
    let offer = market.ads_for(id).await?;
    let ads = offer.ads.len();
    output::print(format_args!("\nAds on offer to a visitor like you: {ads}"))?;
    output::print_lines(offer.why.iter().map(|reason| format!("  {reason}")))
}

/// Prints the slot's HTML tag. If its site is not yet verified, this also prints how to prove ownership.
async fn describe(slot: &Item, market: &MarketClient) -> Result<()> {
    let network = market.0.network_url().await?;
    let root = network
        .as_ref()
        .map_or(market.0.url.clone(), HttpUrl::of_market);
    let id = &slot.ipfs;
    ensure!(is_id(id), "the market gave a malformed id");
    output::print("Paste this where the ad should be:\n")?;
    output::print(slot_tag::line(&root, id, &slot.format))?;
    let owner = &slot.owner.text;
    output::print(format_args!("\nIts earnings go to {owner}."))?;

    let Some(site) = &slot.website else {
        return output::print(
            "It is for pages on this computer, which get ads only with market.allow_private_hosts.",
        );
    };
    let check = market.check_site(site, &slot.owner).await?;
    if network.is_some() {
        return output::print(standing_in_closed_network(&check, owner));
    }
    let hostname = check.hostname;
    ensure!(!check.blacklisted, "this market has blacklisted {hostname}");
    if check.verified {
        return output::print(format_args!("{hostname} is proven to be yours."));
    }
    if !check.proofs.is_empty() {
        return output::print(format_args!(
            "\nYour proof for {hostname} was found, but it gets no ads: another publisher claimed the site earlier, and \
             has a proof too.\nRemove that publisher's line from the DNS records and from /.well-known/adex.txt, or ask \
             the market's operator."
        ));
    }
    if !check.failures.is_empty() {
        output::print(format_args!(
            "\nThe market could not read all of {hostname}:"
        ))?;
        output::print_lines(
            check
                .failures
                .iter()
                .map(|failure| format!("  {}", harmless(failure, false))),
        )?;
    }
    output::print(format_args!(
        "\nIt gets ads once you prove that {hostname} is yours. Put the line\n\n  adex-publisher={owner}\n\n\
         in a DNS TXT record of {hostname}, or in https://{hostname}/.well-known/adex.txt.\n\
         Then run `tollgate slot show --slot {id}` with the same market and key."
    ))
}

fn standing_in_closed_network(check: &SiteCheck, owner: &str) -> String {
    let hostname = &check.hostname;
    if check.verified {
        return format!("{hostname} is one of the publisher's sites.");
    }
    let waiting = format!(
        "\n{hostname} is not one of the publisher's sites yet, and gets ads once the operator approves it."
    );
    if !check.proofs.is_empty() {
        return format!("{waiting} The operator can see your proof.");
    }
    format!(
        "{waiting}\nTo show the operator that it is yours, put the line\n\n  adex-publisher={owner}\n\n\
         in a DNS TXT record of {hostname}, or in https://{hostname}/.well-known/adex.txt, and run `tollgate slot show`."
    )
}

/// Whether the text has only letters and digits, and so is safe in a URL's path and in HTML.
fn is_id(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric())
}

/// Parses a site's URL, and assumes `https` if it has no scheme.
fn parse_site(text: &str) -> Result<HttpUrl, &'static str> {
    if text.contains("://") {
        HttpUrl::parse_link(text)
    } else {
        HttpUrl::parse_link(&format!("https://{text}"))
    }
}
