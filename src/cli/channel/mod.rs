//! `tollgate channel`

mod compare;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use reqwest::Method;

use serde_json::Value;
use serde_json::value::to_raw_value;

use super::access::{Target, Targets};
use super::catalog;
use super::output;
use crate::ethereum::channel_id;
use crate::formats::text_file;
use crate::model::channel::{Channel, ChannelId, Document, MAX_CHANNEL_BYTES};
use crate::model::identity::Identity;
use crate::model::json;
use crate::model::shape::ShapeError;
use crate::model::time::{IsoTime, UnixMs};
use crate::runtime::clock::Clock;

/// The subcommands of `tollgate channel`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Register the channel in FILE, and print its id
    Add {
        /// A channel as JSON, like config/channel.json. Without an id, it is given the one it has
        /// on Ethereum
        file: PathBuf,
        #[command(flatten)]
        target: Target,
    },
    /// Show both validators' counts side by side, and the channel's health
    Compare {
        /// The channel's id
        #[arg(long, value_name = "ID", env = "TOLLGATE_CHANNEL")]
        channel: ChannelId,
        #[command(flatten)]
        targets: Targets,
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
        Command::Compare { channel, targets } => compare::run(channel, targets).await,
        Command::List { all, json, target } => list(*all, *json, target).await,
    }
}

async fn add(file: &Path, target: &Target) -> Result<()> {
    let text = text_file::read(file, MAX_CHANNEL_BYTES)?;
    let limits: Value = target.anonymous()?.get("/cfg").await?;
    let core: Option<Identity> = serde_json::from_value(limits["ETHEREUM_CORE_ADDR"].clone())?;
    let (id, body) =
        with_id(text, core.unwrap_or_default()).with_context(|| file.display().to_string())?;
    if Channel::parse_new(&body)?.spec.withdraw_period_start <= Clock::system().now() {
        output::note(
            "warning: spec.withdrawPeriodStart, in milliseconds, has passed, \
             so the channel will take no events",
        );
    }
    let remote = match target.connect().await {
        // There the deposit is the permission.
        Err(_) if core.is_some() => target.anonymous()?,
        connected => connected?,
    };
    let taken = remote
        .send(remote.request(Method::POST, "/channel").body(body))
        .await?;
    remote.warn_of(&taken);
    output::print(id)
}

/// A channel that has no id is given the one that it has on the core contract.
fn with_id(text: String, core: Identity) -> Result<(ChannelId, String)> {
    let mut document: Document = serde_json::from_str(&text).map_err(ShapeError::not_json)?;
    if document.contains_key("id") {
        return Ok((Channel::parse_new(&text)?.id, text));
    }
    document.shift_insert(0, "id".to_owned(), to_raw_value("unknown")?);
    let id = channel_id::compute(
        core,
        &Channel::parse_new(&serde_json::to_string(&document)?)?,
    )?;
    document.insert("id".to_owned(), to_raw_value(&id)?);
    Ok((id.parse()?, serde_json::to_string(&document)?))
}

async fn list(all: bool, as_json: bool, target: &Target) -> Result<()> {
    let documents = catalog::documents(&target.anonymous()?, all).await?;
    let channels: Vec<Value> = documents
        .iter()
        .map(|document| json::parse_trusted(document.get()))
        .collect::<Result<_, _>>()?;
    if as_json {
        return output::print_lines(channels);
    }
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let rows = channels.iter().map(|channel| {
        let valid_until = IsoTime(UnixMs::from_seconds(
            channel["validUntil"].as_i64().unwrap_or(0),
        ))
        .to_string();
        [
            text(&channel["id"]),
            text(&channel["depositAmount"]),
            valid_until,
            text(&channel["spec"]["title"]),
        ]
    });
    output::print_table(["ID", "DEPOSIT", "VALID UNTIL", "TITLE"], rows)
}
