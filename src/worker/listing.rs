//! Finding a validator's channels, on either kind of sentry.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use ed25519_dalek::VerifyingKey;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use super::link::{Link, Request, unless_absent};
use crate::model::asset::Assets;
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;
use crate::model::mark::Marks;
use crate::model::time::{DAY, UnixMs};

const MAX_PAGES: usize = 2_000;
/// How long a channel is still worked on after it has expired. Its last events come too late for the
/// last tick, and a worker may have been down.
const SIGNING_AFTER_EXPIRY: Duration = DAY.saturating_mul(7);

/// The marks of the worker's channels, or `None` from a sentry that has no marks.
pub async fn marks(own: &impl Link, now: UnixMs) -> Result<Option<Marks>> {
    let path = format!("/marks?validUntil={}", oldest_expiry(now));
    unless_absent(get(own, path).await)
}

/// The key that the sentry signs its logs with, if it signs them.
pub async fn log_key(own: &impl Link) -> Result<Option<VerifyingKey>> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Reply {
        #[serde(with = "hex")]
        public_key: [u8; 32],
    }
    let Some(Reply { public_key }) = unless_absent(get(own, "/identity".to_owned()).await)? else {
        return Ok(None);
    };
    Ok(Some(VerifyingKey::from_bytes(&public_key)?))
}

/// What the sentry says of the assets that channels pay in.
pub async fn assets(own: &impl Link) -> Result<Assets> {
    let assets = unless_absent(get(own, "/cfg".to_owned()).await)?;
    Ok(assets.unwrap_or_default())
}

/// The documents of a validator's channels that have not expired, or have lately.
pub async fn all(own: &impl Link, validator: Identity, now: UnixMs) -> Result<Vec<Box<RawValue>>> {
    #[derive(Deserialize)]
    struct Page {
        channels: Vec<Box<RawValue>>,
        total: usize,
    }
    let mut channels = Vec::new();
    for number in 0..MAX_PAGES {
        let page: Page = get(
            own,
            format!(
                "/channel/list?validator={}&validUntil={}&page={number}",
                validator.checksummed(),
                oldest_expiry(now)
            ),
        )
        .await?;
        let is_last = page.channels.is_empty() || number + 1 >= page.total;
        channels.extend(page.channels);
        if is_last {
            break;
        }
    }
    Ok(channels)
}

/// One channel, unless the sentry does not serve it.
pub async fn one(own: &impl Link, id: &ChannelId) -> Result<Option<Box<RawValue>>> {
    #[derive(Deserialize)]
    struct Reply {
        channel: Box<RawValue>,
    }
    let reply = unless_absent(get::<Reply>(own, format!("/channel/{id}/status")).await)?;
    Ok(reply.map(|reply| reply.channel))
}

/// Reads a channel that this validator can work on.
pub fn parse(document: &RawValue, validator: Identity) -> Result<Channel> {
    let mut channel = Channel::parse_stored(document.get())?;
    channel
        .spec
        .role_of(validator)
        .context("it is another validator's")?;
    let [leader, follower] = &channel.spec.validators;
    ensure!(
        follower.fee <= channel.deposit.saturating_sub(&leader.fee)
            && leader.fee <= channel.deposit,
        "its fees are above its deposit"
    );
    // A worker needs only the terms, and may have thousands of channels.
    channel.document.clear();
    channel.spec.targeting_rules.clear();
    Ok(channel)
}

/// The `validUntil`, in seconds, at or before which a channel is left alone.
fn oldest_expiry(now: UnixMs) -> i64 {
    (now - SIGNING_AFTER_EXPIRY).seconds()
}

async fn get<T: DeserializeOwned>(own: &impl Link, path: String) -> Result<T> {
    let body = own
        .call(Request::Get {
            path,
            is_short: false,
        })
        .await?;
    serde_json::from_slice(&body).context("it does not answer as a sentry does")
}
