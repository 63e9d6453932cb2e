//! What commands read of a sentry: its channels, its assets, and the uploads that it remembers.

use anyhow::Result;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::output;
use super::remote::{Refused, Remote, retrying};
use crate::model::asset::Assets;
use crate::model::upload::{UploadBatch, UploadPage};

use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;
use crate::model::reply::ApprovedPair;

/// What commands read of `/cfg`.
#[derive(Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub struct PublicSettings {
    pub ethereum_core_addr: Option<Identity>,
    /// `None` from a sentry that does not say.
    pub knows_countries: Option<bool>,
    #[serde(flatten)]
    pub assets: Assets,
}

pub async fn settings(remote: &Remote) -> Result<PublicSettings> {
    remote.get("/cfg").await
}

/// Each channel as it is served.
pub async fn documents(remote: &Remote, with_expired: bool) -> Result<Vec<Box<RawValue>>> {
    #[derive(Deserialize)]
    struct Page {
        channels: Vec<Box<RawValue>>,
        total: u32,
    }
    // An AdEx sentry takes 0 for no value.
    let since = if with_expired { "&validUntil=1" } else { "" };
    let mut channels = Vec::new();
    for number in 0..u32::MAX {
        let page: Page = remote
            .get(&format!("/channel/list?page={number}{since}"))
            .await?;
        let is_last = page.channels.is_empty() || number + 1 >= page.total;
        channels.extend(page.channels);
        if is_last {
            break;
        }
    }
    Ok(channels)
}

/// Every channel, expired or not. One that cannot be read is warned of.
pub async fn channels(remote: &Remote) -> Result<Vec<Channel>> {
    let mut channels = Vec::new();
    for document in documents(remote, true).await? {
        match Channel::parse_stored(document.get()) {
            Ok(channel) => channels.push(channel),
            Err(error) => {
                output::warn_of([format!("{}: a channel is left out: {error}", remote.url)])
            }
        }
    }
    Ok(channels)
}

pub async fn channel(remote: &Remote, id: &ChannelId) -> Result<Channel> {
    #[derive(Deserialize)]
    struct Status {
        channel: Box<RawValue>,
    }
    let status: Status = remote.get(&format!("/channel/{id}/status")).await?;
    Ok(Channel::parse_stored(status.channel.get())?)
}

/// What the sentry shows as a channel's last approved state. It is not verified.
pub async fn last_approved(remote: &Remote, id: &ChannelId) -> Result<Option<ApprovedPair>> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Reply {
        last_approved: Option<ApprovedPair>,
    }
    Ok(remote
        .get::<Reply>(&format!("/channel/{id}/last-approved"))
        .await?
        .last_approved)
}

/// Visits the requests of uploads that a sentry remembers, oldest first. If it shows this caller none,
/// the result is its refusal.
pub async fn each_upload(
    remote: &Remote,
    id: &ChannelId,
    retries: u32,
    mut visit: impl FnMut(&UploadBatch) -> Result<()>,
) -> Result<Option<anyhow::Error>> {
    let mut cursor = Some(0);
    while let Some(after) = cursor {
        let path = format!("/channel/{id}/uploads?after={after}");
        let page = match retrying(retries, || remote.get::<UploadPage>(&path)).await {
            Ok(page) => page,
            Err(error) if after == 0 && !Refused::may_pass(&error) => return Ok(Some(error)),
            Err(error) => return Err(error),
        };
        for batch in &page.batches {
            visit(batch)?;
        }
        cursor = page.next.filter(|next| *next > after);
    }
    Ok(None)
}
