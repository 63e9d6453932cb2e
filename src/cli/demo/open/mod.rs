//! The demo of an open network, which has two validators and a market.

mod network;
mod traffic;

use std::net::{Ipv4Addr, SocketAddr, TcpListener};

use anyhow::Result;
use futures_util::FutureExt;
use serde_json::{Value, json};
use tokio::signal::unix::{SignalKind, signal};

use self::network::{ANY_PORT, Validator};
use super::site::{self, Tokens};
use crate::campaign::ad::Ad;
use crate::cli::output;
use crate::cli::runtime::ServiceRuntime;
use crate::client::links;
use crate::formats::image::ImageInfo;
use crate::http::SmallServer;
use crate::model::channel::ChannelId;
use crate::model::time::DAY;
use crate::model::url::HttpUrl;
use crate::runtime::clock::Clock;

const SAMPLE_CHANNEL: &str = include_str!("../../../../config/channel.json");
const CREATOR: &str = "0x3333333333333333333333333333333333333333";
const PUBLISHER: &str = "0x4444444444444444444444444444444444444444";

/// Where the demo's parts listen.
struct Urls {
    leader: HttpUrl,
    follower: HttpUrl,
    market: HttpUrl,
    page: HttpUrl,
}

pub fn run(port: Option<u16>, is_quiet: bool) -> Result<()> {
    let folder = tempfile::Builder::new()
        .prefix("tollgate-demo-")
        .tempdir()?;
    let keys = [network::random_key()?, network::random_key()?];
    let token = || anyhow::Ok(format!("demo-{:016x}", getrandom::u64()?));
    let tokens = Tokens {
        validator: token()?,
        creator: token()?,
        publisher: token()?,
    };
    let mut config = network::settings(folder.path())?;
    config.auth.tokens = vec![
        (tokens.validator.clone(), keys[0].address()),
        (tokens.creator.clone(), CREATOR.parse()?),
        (tokens.publisher.clone(), PUBLISHER.parse()?),
    ];
    let free_default = || TcpListener::bind(config.listen).map_or(0, |_| config.listen.port());
    let address = (Ipv4Addr::LOCALHOST, port.unwrap_or_else(free_default)).into();

    ServiceRuntime::new(config.threads)?.run(async move |stop| {
        let [leader_key, follower_key] = keys;
        let leader = Validator::open(&config, "leader", leader_key, address).await?;
        let follower = Validator::open(&config, "follower", follower_key, ANY_PORT).await?;
        let (market, market_listeners) = network::open_market(&config, url_of(leader.listeners.address)?).await?;
        let page = SmallServer::bind(ANY_PORT)?;
        let urls = Urls {
            leader: url_of(leader.listeners.address)?,
            follower: url_of(follower.listeners.address)?,
            market: url_of(market_listeners.address)?,
            page: url_of(page.address)?,
        };
        let channel = sample_channel([&leader, &follower], &urls)?;
        for validator in [&leader, &follower] {
            validator.sentry.register(channel.to_string().into()).await?;
        }

        // The demo also stops on SIGHUP, so that it ends when its terminal is closed.
        let mut hangups = signal(SignalKind::hangup())?;
        let end = async move {
            tokio::select! {
                () = stop => Ok(()),
                _ = hangups.recv() => Ok(()),
                shown = show(page, &urls, &tokens, is_quiet) => shown.map_err(|error| format!("{error:#}")),
            }
        };
        let end = end.shared();
        let stop = || end.clone().map(drop);
        tokio::try_join!(leader.serve(stop()), follower.serve(stop()), market.serve(market_listeners, stop()))?;
        end.await.map_err(anyhow::Error::msg)
    })
}

/// Prints the tour once there is an ad to see, and serves the page for as long as the demo runs.
async fn show(page: SmallServer, urls: &Urls, tokens: &Tokens, is_quiet: bool) -> Result<()> {
    let slot = site::make_slot(&urls.market, tokens).await?;
    let channel: ChannelId = "sample".parse()?;
    output::print(tour(urls, tokens, &channel))?;
    if !is_quiet {
        let sentries = [urls.leader.clone(), urls.follower.clone()];
        let token = tokens.creator.clone();
        tokio::spawn(traffic::trickle(sentries, channel.clone(), token));
    }
    let dashboard = links::dashboard(&urls.leader, Some(&channel), &tokens.publisher);
    site::serve(page, urls.market.clone(), slot, dashboard).await;
    Ok(())
}

fn url_of(address: SocketAddr) -> Result<HttpUrl> {
    Ok(HttpUrl(format!("http://{address}").parse()?))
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
    let (validator, creator, publisher) = (&tokens.validator, &tokens.creator, &tokens.publisher);
    let (events, log) = (links::events(leader, channel), links::log(leader, channel));
    let [as_creator, as_publisher] =
        [creator, publisher].map(|token| links::dashboard(leader, None, token));
    let [impression, click] =
        ["IMPRESSION", "CLICK"].map(|kind| json!({"type": kind, "publisher": PUBLISHER}));
    let one = json!({"events": [impression]});
    let batch = json!({"events": [impression, impression, click]});
    format!(
        "Tollgate is serving the channel \"sample\" on {leader} as its leader,
with its follower on {follower} and a market on {market}.

See the ad on a publisher's page, and click it:  {page}/

Open the dashboard as the creator:  {as_creator}
               or as a publisher:  {as_publisher}

Or paste these into another terminal. They go to the leader alone.

Post an impression, as an ad view does. A second one within a minute is refused:
curl -s {events} -H 'X-Forwarded-For: 192.0.2.1' -d '{one}'

Post a batch as the campaign's creator, who has no limit:
curl -s {events} -H 'Authorization: Bearer {creator}' -d '{batch}'

Read them back, priced, from the signed log, as the validator does:
curl -s {log} -H 'Authorization: Bearer {validator}'

Ctrl-C stops the demo and deletes its data."
    )
}
