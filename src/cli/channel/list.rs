//! `tollgate channel list`

use std::collections::HashMap;

use anyhow::Result;

use crate::campaign::state;
use crate::campaign::words::moment;
use crate::cli::access::Target;
use crate::cli::output;
use crate::client::{MarketClient, SentryClient, unless_absent};
use crate::model::channel::{Channel, ChannelId};
use crate::model::json;
use crate::model::reply::{Delivery, DeliveryState, Summary};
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
    let summaries = overseen(target).await.unwrap_or_default();
    let channels = documents
        .iter()
        .map(|document| Channel::parse_stored(document.get()));
    let channels = with_successors_next(channels.collect::<Result<_, _>>()?);
    if is_closed {
        return print_campaigns(&sentry, channels, summaries).await;
    }

    let mut rows = Vec::new();
    for (channel, notes) in channels {
        let summary = summaries.get(&channel.id);
        let spent = summary.and_then(|summary| summary.spent.as_ref());
        rows.push(vec![
            channel.id.to_string(),
            channel.deposit.to_string(),
            IsoTime(channel.valid_until).to_string(),
            state::as_served(summary, &channel, now).name().to_owned(),
            spent.map_or("unknown".to_owned(), ToString::to_string),
            channel.spec.title,
            notes.join("; "),
        ]);
    }
    print_with_notes(
        &["ID", "DEPOSIT", "VALID UNTIL", "STATE", "SPENT", "TITLE"],
        rows,
    )
}

/// Puts each successor right after the campaign that it renews, and gives both a note that names the other.
fn with_successors_next(channels: Vec<Channel>) -> Vec<(Channel, Vec<String>)> {
    let mut rows: Vec<(Channel, Vec<String>)> = Vec::new();
    for channel in channels {
        let (mut place, mut notes) = (rows.len(), Vec::new());
        if let Some(first) = &channel.spec.renews {
            notes.push(format!("renews {first}"));
            if let Some(found) = rows.iter().rposition(|(other, _)| other.id == *first) {
                rows[found].1.push(format!("renewed by {}", channel.id));
                place = found + 1;
            }
        }
        rows.insert(place, (channel, notes));
    }
    rows
}

/// Prints a closed network's channels, in its currency and its zone.
async fn print_campaigns(
    sentry: &SentryClient,
    channels: Vec<(Channel, Vec<String>)>,
    mut summaries: HashMap<ChannelId, Summary>,
) -> Result<()> {
    let limits = sentry.limits().await?;
    // An earlier Tollgate has no such route.
    let deliveries = unless_absent(
        MarketClient(sentry.connection.to_market())
            .deliveries()
            .await,
    )?;
    let deliveries =
        HashMap::<_, _>::from_iter(deliveries.iter().flatten().map(|one| (&one.channel, one)));
    let mut rows = Vec::new();
    for (channel, mut notes) in channels {
        // The overview has only the newest channels, and nothing but a summary says that a campaign is held.
        let summary = match summaries.remove(&channel.id) {
            Some(summary) => summary,
            None => sentry.summary(&channel.id).await?,
        };
        let asset = limits.assets.get(summary.asset);
        notes.extend(
            deliveries
                .get(&channel.id)
                .into_iter()
                .flat_map(|delivery| notes_on(delivery)),
        );
        rows.push(vec![
            channel.id.to_string(),
            asset.show(&channel.deposit),
            moment(summary.ends.0, &limits.zone()),
            summary.status.unwrap_or(summary.state).name().to_owned(),
            asset.show(&summary.spent.unwrap_or_default()),
            summary.title,
            summary.advertiser.unwrap_or_default(),
            notes.join("; "),
        ]);
    }
    print_with_notes(
        &[
            "ID",
            "BUDGET",
            "ENDS",
            "STATE",
            "SPENT",
            "TITLE",
            "ADVERTISER",
        ],
        rows,
    )
}

fn notes_on(delivery: &Delivery) -> Vec<String> {
    let notes = [
        (delivery.has_waiting, "a change awaits approval"),
        (
            delivery.state == DeliveryState::Behind,
            delivery.state.in_words(),
        ),
    ];
    Vec::from_iter(
        notes
            .iter()
            .filter(|(applies, _)| *applies)
            .map(|(_, note)| (*note).to_owned()),
    )
}

/// Prints rows whose last cell is a note. That column is left out if no row has one.
fn print_with_notes(header: &[&str], mut rows: Vec<Vec<String>>) -> Result<()> {
    let mut header = header.to_vec();
    if rows
        .iter()
        .any(|row| row.last().is_some_and(|note| !note.is_empty()))
    {
        header.push("NOTE");
    }
    rows.iter_mut().for_each(|row| row.truncate(header.len()));
    output::print_columns(&header, rows)
}

async fn overseen(target: &Target) -> Result<HashMap<ChannelId, Summary>> {
    let channels = target.connect().await?.overview().await?.channels;
    let with_id = |summary: Summary| (summary.id.clone(), summary);
    Ok(channels.into_iter().map(with_id).collect())
}
