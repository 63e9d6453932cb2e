//! The demo of an open network, which has two validators and a market.

mod network;
mod traffic;

use std::net::SocketAddr;
use std::path::Path;

use anyhow::Result;
use futures_util::FutureExt;
use serde_json::{Value, json};

use self::network::Validator;
use super::ending::Ending;
use super::sample::{self, Reader};
use super::setup::{self, ANY_PORT, random_key, random_token, url_of};
use super::site::{self, Words};
use crate::campaign::ad::Ad;
use crate::cli::output;
use crate::cli::runtime::ServiceRuntime;
use crate::client::{Connection, Credential, Http, Item, MarketClient, links};
use crate::formats::image::ImageInfo;
use crate::http::SmallServer;
use crate::model::channel::ChannelId;
use crate::model::time::DAY;
use crate::model::url::HttpUrl;
use crate::runtime::clock::Clock;

const SAMPLE_CHANNEL: &str = include_str!("../../../../config/channel.json");
const WORDS: Words = Words {
    below_ad: r#"<p>Click it, and within seconds <a href="$DASHBOARD">your dashboard</a> shows the click as money that both
        validators have signed.</p>
      <p>The campaign pays for one view and one click a minute from each visitor. Until then, the ad does not come again.</p>"#,
    after_click: r#"<p>Your click has gone to both validators. <a href="$DASHBOARD">See it signed</a>."#,
};

/// The bearer tokens of the demo's parties. Each token is valid on all of the demo's services.
struct Tokens {
    validator: String,
    creator: String,
    publisher: String,
}

/// Where the demo's parts listen.
struct Urls {
    leader: HttpUrl,
    follower: HttpUrl,
    market: HttpUrl,
    page: HttpUrl,
}

pub fn run(folder: &Path, address: SocketAddr, is_quiet: bool) -> Result<()> {
    let keys = [random_key()?, random_key()?];
    let tokens = Tokens {
        validator: random_token()?,
        creator: random_token()?,
        publisher: random_token()?,
    };
    let mut config = setup::settings(folder, "market.allow_private_hosts = true")?;
    config.auth.tokens = vec![
        (tokens.validator.clone(), keys[0].address()),
        (tokens.creator.clone(), sample::CREATOR.parse()?),
        (tokens.publisher.clone(), sample::PUBLISHER.parse()?),
    ];

    ServiceRuntime::new(config.threads)?.run(async move |stop| {
        let mut ending = Ending::new(stop)?;
        let [leader_key, follower_key] = keys;
        let leader = Validator::open(&config, "leader", leader_key, address).await?;
        let follower = Validator::open(&config, "follower", follower_key, ANY_PORT).await?;
        let (market, market_listeners) =
            network::open_market(&config, url_of(leader.listeners.address)?).await?;
        let page = SmallServer::bind(ANY_PORT)?;
        let urls = Urls {
            leader: url_of(leader.listeners.address)?,
            follower: url_of(follower.listeners.address)?,
            market: url_of(market_listeners.address)?,
            page: url_of(page.address)?,
        };
        let channel = sample_channel([&leader, &follower], &urls)?;
        for validator in [&leader, &follower] {
            validator
                .sentry
                .register(channel.to_string().into())
                .await?;
        }

        let end = async move {
            let shown = ending
                .unless_signalled(show(page, &urls, &tokens, is_quiet))
                .await;
            shown.map(drop).map_err(|error| format!("{error:#}"))
        };
        let end = end.shared();
        let stop = || end.clone().map(drop);
        tokio::try_join!(
            leader.serve(stop()),
            follower.serve(stop()),
            market.serve(market_listeners, stop())
        )?;
        end.await.map_err(anyhow::Error::msg)
    })
}

/// Prints the tour once there is an ad to see, and serves the page for as long as the demo runs.
async fn show(page: SmallServer, urls: &Urls, tokens: &Tokens, is_quiet: bool) -> Result<()> {
    let slot = make_slot(&urls.market, tokens).await?;
    let channel: ChannelId = sample::CHANNEL.parse()?;
    output::print(tour(urls, tokens, &channel))?;
    if !is_quiet {
        let sentries = [urls.leader.clone(), urls.follower.clone()];
        let token = tokens.creator.clone();
        tokio::spawn(traffic::trickle(sentries, channel.clone(), token));
    }
    let dashboard = links::dashboard(&urls.leader, Some(&channel), &tokens.publisher);
    site::serve(page, &urls.market, &slot, WORDS, dashboard).await;
    Ok(())
}

/// Stores the ad's image and makes a slot. Returns the slot once the market has an ad for it.
async fn make_slot(url: &HttpUrl, tokens: &Tokens) -> Result<Item> {
    let mut market = MarketClient(Connection::new("market", url.clone(), Http::to(url)?));
    market.0.credential = Credential::Token(tokens.creator.clone());
    market.store_image(site::BANNER).await?;
    market.0.credential = Credential::Token(tokens.publisher.clone());
    let fields = json!({"type": ImageInfo::read(site::BANNER)?.size().format()});
    let slot = market.create_slot(&fields).await?;
    market.0.credential = Credential::None;
    let is_offered = || async { Ok(!market.ads_for(&slot.ipfs).await?.ads.is_empty()) };
    site::wait_for_ad(url, is_offered).await?;
    Ok(slot)
}

/// Returns the sample channel with these validators, a real ad, and dates that make it run from now on.
fn sample_channel(validators: [&Validator; 2], urls: &Urls) -> Result<Value> {
    let mut channel: Value = serde_json::from_str(SAMPLE_CHANNEL)?;
    let now = Clock::system().now();
    channel["validUntil"] = json!((now + 60 * DAY).seconds());
    let spec = &mut channel["spec"];
    spec["withdrawPeriodStart"] = json!(now + 30 * DAY);
    spec["created"] = json!(now);
    for (role, validator) in validators.into_iter().enumerate() {
        spec["validators"][role]["id"] = json!(validator.sentry.identity());
        spec["validators"][role]["url"] = json!(validator.listeners.url);
    }
    let image = ImageInfo::read(site::BANNER)?;
    let ad = Ad {
        size: image.size(),
        image,
        link: urls
            .page
            .with(site::LANDING_PATH)
            .parse()
            .map_err(anyhow::Error::msg)?,
    };
    spec["adUnits"][0] = ad.fields();
    spec["adUnits"][0]["ipfs"] = json!("sample-banner");
    Ok(channel)
}

fn tour(urls: &Urls, tokens: &Tokens, channel: &ChannelId) -> String {
    let (leader, follower, market, page) = (&urls.leader, &urls.follower, &urls.market, &urls.page);
    let [as_creator, as_publisher] =
        [&tokens.creator, &tokens.publisher].map(|token| links::dashboard(leader, None, token));
    let reader = Reader {
        role: "validator",
        token: &tokens.validator,
    };
    let curl_lines = sample::curl_lines(leader, channel, &tokens.creator, reader);
    format!(
        "Tollgate is serving the channel \"sample\" on {leader} as its leader,
with its follower on {follower} and a market on {market}.

See the ad on a publisher's page, and click it:  {page}/

Open the dashboard as the creator:  {as_creator}
               or as a publisher:  {as_publisher}

Or paste these into another terminal. They go to the leader alone.

{curl_lines}

Ctrl-C stops the demo and deletes its data."
    )
}
