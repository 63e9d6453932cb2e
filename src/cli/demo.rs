//! `tollgate demo`

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::Arc;

use anyhow::Result;
use serde_json::{Value, json};

use super::{output, serve};
use crate::auth::key;
use crate::config::Config;
use crate::model::identity::Identity;
use crate::model::time::DAY;
use crate::sentry::Sentry;

const SAMPLE_CHANNEL: &str = include_str!("../../config/channel.json");
const PUBLISHER: &str = "0x4444444444444444444444444444444444444444";

#[derive(clap::Args)]
pub struct Args {
    /// The loopback port to listen on [default: 8005, or a free one if that is taken]
    #[arg(long)]
    port: Option<u16>,
}

pub fn run(args: &Args) -> Result<()> {
    let folder = tempfile::Builder::new().prefix("tollgate-demo-").tempdir()?;
    let sample: Value = serde_json::from_str(SAMPLE_CHANNEL)?;
    let id_at =
        |pointer| sample.pointer(pointer).and_then(Value::as_str).unwrap_or_default().parse::<Identity>();
    let (validator, creator) = (id_at("/spec/validators/0/id")?, id_at("/creator")?);
    let tokens = Tokens { validator: random_token()?, creator: random_token()? };

    let mut config = Config::from_toml("filters.allow_local_referrers = true")?;
    let free_default = || TcpListener::bind(config.listen).map_or(0, |_| config.listen.port());
    config.listen = (Ipv4Addr::LOCALHOST, args.port.unwrap_or_else(free_default)).into();
    config.data_dir = folder.path().to_owned();
    config.identity = Some(validator.into());
    config.auth.tokens = vec![(tokens.validator.clone(), validator), (tokens.creator.clone(), creator)];
    serve::serve(config, async |sentry, address| {
        register(sentry, sample.clone()).await?;
        output::print(tour(address, &tokens))
    })
}

struct Tokens {
    validator: String,
    creator: String,
}

fn random_token() -> Result<String> {
    Ok(format!("demo-{:016x}", getrandom::u64()?))
}

async fn register(sentry: &Arc<Sentry>, mut channel: Value) -> Result<()> {
    let now = sentry.clock.now();
    channel["validUntil"] = json!((now + 60 * DAY).seconds());
    channel["spec"]["withdrawPeriodStart"] = json!(now + 30 * DAY);
    channel["spec"]["created"] = json!(now);
    Ok(sentry.register(channel.to_string().into(), Some(key::uid_of(&sentry.public_key))).await?)
}

fn tour(address: SocketAddr, Tokens { validator, creator }: &Tokens) -> String {
    let channel = format!("http://{address}/channel/sample");
    let [impression, click] =
        ["IMPRESSION", "CLICK"].map(|kind| json!({"type": kind, "publisher": PUBLISHER}));
    let (one, batch) = (json!({"events": [impression]}), json!({"events": [impression, impression, click]}));
    format!(
        "Tollgate is serving the channel \"sample\" on http://{address}. Paste these into another terminal.

Post an impression, as an ad view does. A second one within a minute is refused:

curl -s {channel}/events -d '{one}'

Post a batch as the campaign's creator, who has no limit:

curl -s {channel}/events -H 'Authorization: Bearer {creator}' -d '{batch}'

Read them back, priced, from the signed log, as the validator does:

curl -s {channel}/events-aggregates -H 'Authorization: Bearer {validator}'

Ctrl-C stops the demo and deletes its data."
    )
}
