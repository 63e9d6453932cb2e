//! `tollgate channel list`

use std::collections::HashMap;

use anyhow::Result;

use crate::campaign::state;
use crate::cli::access::Target;
use crate::cli::output;
use crate::model::channel::{Channel, ChannelId};
use crate::model::json;
use crate::model::reply::Summary;
use crate::model::time::{IsoTime, UnixMs};
use crate::runtime::clock::Clock;

pub async fn run(all: bool, as_json: bool, target: &Target) -> Result<()> {
    let now = Clock::system().now();
    let valid_after = if all { UnixMs(0) } else { now };
    let documents = match target
        .anonymous()?
        .channel_documents(None, valid_after)
        .await
    {
        Err(error) if error.needs_token() => {
            target
                .connect()
                .await?
                .channel_documents(None, valid_after)
                .await?
        }
        answer => answer?,
    };
    if as_json {
        for document in &documents {
            output::print(json::parse_trusted(document.get())?)?;
        }
        return Ok(());
    }
    // Without a credential, the spend is unknown.
    let summaries = overseen(target).await.unwrap_or_default();
    let mut rows = Vec::new();
    for document in &documents {
        let channel = Channel::parse_stored(document.get())?;
        let summary = summaries.get(&channel.id);
        let spent = summary.and_then(|summary| summary.spent.as_ref());
        rows.push([
            channel.id.to_string(),
            channel.deposit.to_string(),
            IsoTime(channel.valid_until).to_string(),
            state::as_served(summary, &channel, now).name().to_owned(),
            spent.map_or("unknown".to_owned(), ToString::to_string),
            channel.spec.title,
        ]);
    }
    let header = ["ID", "DEPOSIT", "VALID UNTIL", "STATE", "SPENT", "TITLE"];
    output::print_table(header, rows)
}

async fn overseen(target: &Target) -> Result<HashMap<ChannelId, Summary>> {
    let channels = target.connect().await?.overview().await?.channels;
    let with_id = |summary: Summary| (summary.id.clone(), summary);
    Ok(channels.into_iter().map(with_id).collect())
}
