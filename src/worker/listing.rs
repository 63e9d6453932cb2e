//! Finding a validator's channels, on either kind of sentry.

use anyhow::{Context, Result, ensure};
use ed25519_dalek::VerifyingKey;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use super::link::{Link, Request, status_of};
use crate::model::asset::Assets;
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;
use crate::model::mark::Marks;

const MAX_PAGES: usize = 2_000;

/// The marks of the worker's channels, or `None` from a sentry that has no marks.
pub async fn marks(own: &impl Link) -> Result<Option<Marks>> {
    unless_absent(get(own, "/marks".to_owned()).await)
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

/// The documents of a validator's unexpired channels.
pub async fn all(own: &impl Link, validator: Identity) -> Result<Vec<Box<RawValue>>> {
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
                "/channel/list?validator={}&page={number}",
                validator.checksummed()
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

async fn get<T: DeserializeOwned>(own: &impl Link, path: String) -> Result<T> {
    let body = own
        .call(Request::Get {
            path,
            is_short: false,
        })
        .await?;
    serde_json::from_slice(&body).context("it does not answer as a sentry does")
}

fn unless_absent<T>(answer: Result<T>) -> Result<Option<T>> {
    match answer {
        Err(error) if status_of(&error) == Some(404) => Ok(None),
        answer => answer.map(Some),
    }
}
