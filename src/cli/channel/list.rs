//! `tollgate channel list`

use std::collections::HashMap;

use anyhow::Result;

use super::glance::Glance;
use crate::cli::access::Target;
use crate::cli::output;
use crate::model::channel::{Channel, ChannelId};
use crate::model::json;
use crate::model::time::{IsoTime, UnixMs};
use crate::runtime::clock::Clock;

pub async fn run(all: bool, as_json: bool, target: &Target) -> Result<()> {
    let now = Clock::system().now();
    let valid_after = if all { UnixMs(0) } else { now };
    let documents = target
        .anonymous()?
        .channel_documents(None, valid_after)
        .await?;
    if as_json {
        for document in &documents {
            output::print(json::parse_trusted(document.get())?)?;
        }
        return Ok(());
    }
    // Without a credential, the spend is unknown.
    let mut glances = overseen(target).await.unwrap_or_default();
    let mut rows = Vec::new();
    for document in &documents {
        let channel = Channel::parse_stored(document.get())?;
        let glance = glances
            .remove(&channel.id)
            .unwrap_or_else(|| Glance::of_document(&channel, now));
        rows.push([
            channel.id.to_string(),
            channel.deposit.to_string(),
            IsoTime(channel.valid_until).to_string(),
            glance.state(now).to_owned(),
            glance
                .spent
                .map_or("unknown".to_owned(), |spent| spent.to_string()),
            channel.spec.title,
        ]);
    }
    output::print_table(
        ["ID", "DEPOSIT", "VALID UNTIL", "STATE", "SPENT", "TITLE"],
        rows,
    )
}

async fn overseen(target: &Target) -> Result<HashMap<ChannelId, Glance>> {
    let channels = target.connect().await?.overview().await?.channels;
    Ok(channels
        .into_iter()
        .map(|summary| (summary.id.clone(), Glance::of_summary(summary)))
        .collect())
}
