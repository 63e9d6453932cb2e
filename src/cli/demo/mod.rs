//! `tollgate demo`

mod traffic;

use std::net::{Ipv4Addr, TcpListener};

use anyhow::Result;
use serde_json::{Value, json};
use tokio::signal::unix::{SignalKind, signal};

use self::traffic::Tokens;
use super::output;
use super::runtime::ServiceRuntime;
use crate::config::Config;
use crate::http::Listeners;
use crate::model::identity::Identity;
use crate::model::time::DAY;
use crate::runtime::clock::Clock;
use crate::sentry::Sentry;

const SAMPLE_CHANNEL: &str = include_str!("../../../config/channel.json");
const SETTINGS: &str = "filters.allow_local_referrers = true
                        proxy = { trusted = ['127.0.0.1'], country_header = 'cf-ipcountry' }";
const PUBLISHER: &str = "0x4444444444444444444444444444444444444444";

/// The flags of `tollgate demo`.
#[derive(clap::Args)]
pub struct Args {
    /// The loopback port to listen on [default: 8005, or a free one if that is taken]
    #[arg(long)]
    port: Option<u16>,
    /// Send no made-up traffic
    #[arg(long)]
    quiet: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let folder = tempfile::Builder::new()
        .prefix("tollgate-demo-")
        .tempdir()?;
    let sample: Value = serde_json::from_str(SAMPLE_CHANNEL)?;
    let id_at = |pointer| {
        sample
            .pointer(pointer)
            .and_then(Value::as_str)
            .unwrap_or_default()
            .parse::<Identity>()
    };
    let mut config = Config::from_toml(SETTINGS)?;
    let mut token_for = |uid: Identity| {
        let token = format!("demo-{:016x}", getrandom::u64()?);
        config.auth.tokens.push((token.clone(), uid));
        anyhow::Ok(token)
    };
    let validator = id_at("/spec/validators/0/id")?;
    let tokens = Tokens {
        validator: token_for(validator)?,
        follower: token_for(id_at("/spec/validators/1/id")?)?,
        creator: token_for(id_at("/creator")?)?,
        publisher: token_for(PUBLISHER.parse()?)?,
    };
    let free_default = || TcpListener::bind(config.listen).map_or(0, |_| config.listen.port());
    config.listen = (Ipv4Addr::LOCALHOST, args.port.unwrap_or_else(free_default)).into();
    config.data_dir = folder.path().to_owned();
    config.identity = Some(validator.into());
    let runtime = ServiceRuntime::new(config.threads)?;
    let sentry = Sentry::open(&config, Clock::guarded(config.clock_settle))?;
    let is_quiet = args.quiet;
    runtime.run(async move |stop| {
        let listeners = Listeners::bind(config.listen, &config)?;
        sentry
            .register(starting_now(sample).to_string().into())
            .await?;
        output::print(tour(&listeners.url, &tokens))?;
        if !is_quiet {
            let url = listeners.url.parse().map_err(anyhow::Error::msg)?;
            tokio::spawn(traffic::trickle(url, tokens));
        }
        // A demo ends with its terminal.
        let mut hangups = signal(SignalKind::hangup())?;
        let end = async {
            tokio::select! {
                () = stop => {}
                _ = hangups.recv() => {}
            }
        };
        sentry.serve(listeners, end).await
    })
}

/// The channel, with dates that make it run from now on.
fn starting_now(mut channel: Value) -> Value {
    let now = Clock::system().now();
    channel["validUntil"] = json!((now + 60 * DAY).seconds());
    channel["spec"]["withdrawPeriodStart"] = json!(now + 30 * DAY);
    channel["spec"]["created"] = json!(now);
    channel
}

fn tour(
    url: &str,
    Tokens {
        validator,
        creator,
        publisher,
        ..
    }: &Tokens,
) -> String {
    let channel = format!("{url}/channel/sample");
    let [impression, click] =
        ["IMPRESSION", "CLICK"].map(|kind| json!({"type": kind, "publisher": PUBLISHER}));
    let one = json!({"events": [impression]});
    let batch = json!({"events": [impression, impression, click]});
    format!(
        "Tollgate is serving the channel \"sample\" on {url}. Paste these into another terminal.

Post an impression, as an ad view does. A second one within a minute is refused:

curl -s {channel}/events -d '{one}'

Post a batch as the campaign's creator, who has no limit:

curl -s {channel}/events -H 'Authorization: Bearer {creator}' -d '{batch}'

Read them back, priced, from the signed log, as the validator does:

curl -s {channel}/events-aggregates -H 'Authorization: Bearer {validator}'

Open the dashboard as the creator:  {url}/ui#token={creator}
                or as a publisher:  {url}/ui#token={publisher}

Ctrl-C stops the demo and deletes its data."
    )
}
