//! `tollgate channel`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use reqwest::Method;
use serde::Deserialize;
use serde_json::Value;

use super::output;
use super::remote::Target;
use crate::model::channel::Channel;
use crate::model::time::{IsoTime, UnixMs};
use crate::sentry::SMALL_BODY_BYTES;
use crate::text_file;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Register the channel in FILE, and print its id
    Add {
        /// A channel as JSON, like config/channel.json
        file: PathBuf,
        #[command(flatten)]
        target: Target,
    },
    /// List the channels that have not expired
    List {
        /// Include expired channels
        #[arg(long)]
        all: bool,
        /// Print each whole channel as a line of JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        target: Target,
    },
}

pub async fn run(command: &Command) -> Result<()> {
    match command {
        Command::Add { file, target } => add(file, target).await,
        Command::List { all, json, target } => list(*all, *json, target).await,
    }
}

async fn add(file: &Path, target: &Target) -> Result<()> {
    let text = text_file::read(file, SMALL_BODY_BYTES)?;
    let remote = target.connect().await?;
    let channel = Channel::parse_new(&text).with_context(|| file.display().to_string())?;
    remote.send::<Value>(remote.request(Method::POST, "/channel").body(text)).await?;
    output::print(channel.id)
}

async fn list(all: bool, as_json: bool, target: &Target) -> Result<()> {
    #[derive(Deserialize)]
    struct Page {
        channels: Vec<Value>,
        total: u32,
    }
    let (remote, mut channels) = (target.anonymous()?, Vec::new());
    for number in 0..u32::MAX {
        let page: Page = remote
            .get(&format!("/channel/list?page={number}{}", if all { "&validUntil=0" } else { "" }))
            .await?;
        let is_last = page.channels.is_empty() || number + 1 >= page.total;
        channels.extend(page.channels);
        if is_last {
            break;
        }
    }
    if as_json {
        return channels.iter().try_for_each(output::print);
    }
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let rows = channels.iter().map(|channel| {
        let valid_until =
            IsoTime(UnixMs::from_seconds(channel["validUntil"].as_i64().unwrap_or(0))).to_string();
        [text(&channel["id"]), text(&channel["depositAmount"]), valid_until, text(&channel["spec"]["title"])]
    });
    output::print_table(["ID", "DEPOSIT", "VALID UNTIL", "TITLE"], rows)
}
