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
    let mut sentry = target.anonymous()?;
    let mut documents = sentry.channel_documents(None, valid_after).await;
    let is_closed = documents.as_ref().is_err_and(|error| error.needs_token());
    if is_closed {
        sentry = target.connect().await?;
        documents = sentry.channel_documents(None, valid_after).await;
    }
    let documents = documents?;
    if as_json {
        for document in &documents {
            output::print(json::parse_trusted(document.get())?)?;
        }
        return Ok(());
    }
    // Without a credential, the spend is unknown.
    let mut summaries = overseen(target).await.unwrap_or_default();

    let mut rows = Vec::new();
    for document in &documents {
        let channel = Channel::parse_stored(document.get())?;
        // The overview has only the newest channels, and nothing but a summary says that a campaign is held.
        if is_closed && !summaries.contains_key(&channel.id) {
            summaries.insert(channel.id.clone(), sentry.summary(&channel.id).await?);
        }
        let summary = summaries.get(&channel.id);
        let spent = summary.and_then(|summary| summary.spent.as_ref());
        let mut row = vec![
            channel.id.to_string(),
            channel.deposit.to_string(),
            IsoTime(channel.valid_until).to_string(),
            state::as_served(summary, &channel, now).name().to_owned(),
            spent.map_or("unknown".to_owned(), ToString::to_string),
            channel.spec.title,
        ];
        row.extend(summary.and_then(|summary| summary.advertiser.clone()));
        rows.push(row);
    }
    let mut header = vec!["ID", "DEPOSIT", "VALID UNTIL", "STATE", "SPENT", "TITLE"];
    if is_closed {
        header.push("ADVERTISER");
    }
    output::print_columns(&header, rows)
}

async fn overseen(target: &Target) -> Result<HashMap<ChannelId, Summary>> {
    let channels = target.connect().await?.overview().await?.channels;
    let with_id = |summary: Summary| (summary.id.clone(), summary);
    Ok(channels.into_iter().map(with_id).collect())
}
